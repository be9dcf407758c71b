//! Who may log in, and with which keys and passwords.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arc_swap::ArcSwap;
use russh::keys::PublicKey;

use super::password_hash::PasswordHash;

/// The work of SHA-crypt grows with the square of the length.
const LONGEST_PASSWORD: usize = 1024;

/// Where the users' credentials are kept.
#[derive(Debug, Clone, Default)]
pub struct UserFiles {
    /// Each user's name and `authorized_keys` file. A name may occur more than once.
    pub authorized_keys: Vec<(String, PathBuf)>,
    /// A file of `NAME:HASH` lines, in the format of `/etc/shadow`.
    pub passwords: Option<PathBuf>,
}

/// Why the users cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum UsersError {
    /// A file cannot be read.
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    /// A line makes no sense.
    #[error("{}:{line}: {problem}", path.display())]
    BadLine { path: PathBuf, line: usize, problem: &'static str },
}

/// The users who may log in. Clones share them, so a [`reload`](Self::reload) reaches every listener.
#[derive(Clone, Default)]
pub struct Users(Arc<ArcSwap<Credentials>>);

#[derive(Default)]
struct Credentials {
    keys: HashMap<String, Vec<PublicKey>>,
    hashes: HashMap<String, PasswordHash>,
}

impl Users {
    /// Reads the files.
    pub fn load(files: &UserFiles) -> Result<Self, UsersError> {
        let users = Self::default();
        users.reload(files).map(|()| users)
    }

    /// Reads the files again. On an error the users stay as they were. Open sessions are not affected.
    pub fn reload(&self, files: &UserFiles) -> Result<(), UsersError> {
        let mut credentials = Credentials::default();
        for (user, path) in &files.authorized_keys {
            credentials
                .keys
                .entry(user.clone())
                .or_default()
                .extend(parse_keys(path, &read(path)?)?);
        }
        if let Some(path) = &files.passwords {
            credentials.hashes = parse_hashes(path, &read(path)?)?;
        }
        self.0.store(Arc::new(credentials));
        Ok(())
    }

    /// Whether nobody can log in.
    pub fn is_empty(&self) -> bool {
        !self.has_passwords() && self.0.load().keys.values().all(Vec::is_empty)
    }

    pub(super) fn has_passwords(&self) -> bool {
        !self.0.load().hashes.is_empty()
    }

    pub(super) fn accepts_key(&self, user: &str, key: &PublicKey) -> bool {
        self.0
            .load()
            .keys
            .get(user)
            .is_some_and(|keys| keys.iter().any(|known| known.key_data() == key.key_data()))
    }

    /// Slow on purpose: call it where blocking is allowed.
    pub(super) fn accepts_password(&self, user: &str, password: &str) -> bool {
        let matches = |hash: &PasswordHash| hash.matches(password.as_bytes());
        password.len() <= LONGEST_PASSWORD
            && self.0.load_full().hashes.get(user).is_some_and(matches)
    }
}

/// Reads a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark.
fn read(path: &Path) -> Result<String, UsersError> {
    let bytes =
        std::fs::read(path).map_err(|cause| UsersError::Unreadable { path: path.into(), cause })?;
    // A byte-order mark overrides the encoding that is named here.
    Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
}

/// The numbered lines that are neither blank nor comments.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

fn parse_keys(path: &Path, text: &str) -> Result<Vec<PublicKey>, UsersError> {
    let mut keys = Vec::new();
    for (number, line) in lines(text) {
        if line.contains("PRIVATE KEY-----") {
            let problem =
                "this is a private key; give the file of its public half, which ends in .pub";
            return Err(UsersError::BadLine { path: path.into(), line: number, problem });
        }
        match parse_key(line) {
            Ok(key) => keys.push(key),
            Err(problem) => {
                tracing::warn!("{}:{number}: skipping this line: {problem}", path.display())
            }
        }
    }
    Ok(keys)
}

/// A key with a restriction that we would not enforce must not be accepted as if it had none.
fn parse_key(line: &str) -> Result<PublicKey, String> {
    const HARMLESS: [&str; 6] =
        ["restrict", "pty", "user-rc", "agent-forwarding", "port-forwarding", "x11-forwarding"];
    let words: Vec<_> = line.split_ascii_whitespace().collect();
    let (at, key) = (words.windows(2).enumerate())
        .find_map(|(at, pair)| Some((at, PublicKey::from_openssh(&pair.join(" ")).ok()?)))
        .ok_or("it is not an OpenSSH public key")?;
    let harmless =
        |option: &str| HARMLESS.contains(&option.to_ascii_lowercase().trim_start_matches("no-"));
    match words[..at].iter().flat_map(|word| word.split(',')).find(|option| !harmless(option)) {
        Some(option) => Err(format!("the option {option:?} is not supported")),
        None => Ok(key),
    }
}

fn parse_hashes(path: &Path, text: &str) -> Result<HashMap<String, PasswordHash>, UsersError> {
    let (mut hashes, mut named) = (HashMap::new(), HashSet::new());
    for (number, line) in lines(text) {
        let bad = |problem| UsersError::BadLine { path: path.into(), line: number, problem };
        let mut fields = line.split(':');
        let (Some(user), Some(hash)) =
            (fields.next().filter(|user| !user.is_empty()), fields.next())
        else {
            return Err(bad("expected NAME:HASH"));
        };
        if hash.is_empty() || hash.starts_with(['!', '*']) {
            continue; // A locked account.
        }
        if !hash.starts_with('$') {
            return Err(bad(
                "expected a $5$, $6$ or $y$ crypt hash, such as `openssl passwd -6` prints",
            ));
        }
        if !named.insert(user) {
            return Err(bad("this user already has a password on an earlier line"));
        }
        match PasswordHash::parse(hash) {
            Ok(hash) => drop(hashes.insert(user.to_owned(), hash)),
            Err(problem) => tracing::warn!(
                "{}:{number}: no password can match the hash of {user:?}: {problem}",
                path.display()
            ),
        }
    }
    Ok(hashes)
}
