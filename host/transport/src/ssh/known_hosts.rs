//! What a `known_hosts` file says of one host, in the format that sshd(8) describes.
//!
//! russh's own reader knows no patterns, tabs or markers, and so would pass over a pinned key.

use std::io;
use std::path::Path;

use base64ct::{Base64, Encoding};
use hmac::{Hmac, KeyInit, Mac};
use russh::keys::{Algorithm, PublicKey};
use sha1::Sha1;
use wildmatch::WildMatch;

/// The port that a name without brackets stands for.
const SSH_PORT: u16 = 22;

pub(super) struct KnownHost {
    entries: Vec<Entry>,
    /// The entries for the name with no port, which may vouch for another port that has none.
    portless_entries: Vec<Entry>,
}

struct Entry {
    line: usize,
    key: PublicKey,
    is_revoked: bool,
}

pub(super) enum Verdict {
    Trusted,
    Unknown,
    Changed { line: usize },
    Revoked { line: usize },
}

impl KnownHost {
    /// A file that does not exist knows no host.
    pub fn read(file: &Path, host: &str, port: u16) -> io::Result<Self> {
        let bytes = match std::fs::read(file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            read => read?,
        };
        let text = String::from_utf8_lossy(&bytes);
        let entries_for = |name: &str| {
            let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
            lines.filter_map(|(number, line)| Entry::parse(number, line, name)).collect()
        };
        let name = if port == SSH_PORT { host.to_owned() } else { format!("[{host}]:{port}") };
        Ok(Self { entries: entries_for(&name), portless_entries: entries_for(host) })
    }

    pub fn has_key_for(&self, algorithm: &Algorithm) -> bool {
        self.entries.iter().any(|entry| !entry.is_revoked && entry.is_for(algorithm))
    }

    pub fn judge(&self, key: &PublicKey) -> Verdict {
        match judge(&self.entries, key) {
            Verdict::Unknown => match judge(&self.portless_entries, key) {
                // Port 22 is often another server's, with keys of its own.
                Verdict::Changed { .. } => Verdict::Unknown,
                verdict => verdict,
            },
            verdict => verdict,
        }
    }
}

fn judge(entries: &[Entry], key: &PublicKey) -> Verdict {
    let has_key = |entry: &&Entry| entry.key.key_data() == key.key_data();
    if let Some(entry) = entries.iter().filter(has_key).find(|entry| entry.is_revoked) {
        return Verdict::Revoked { line: entry.line };
    }
    let pinned = entries.iter().filter(|entry| !entry.is_revoked);
    // The line to name is the one that the offered key would replace.
    match pinned.max_by_key(|entry| (has_key(entry), entry.is_for(&key.algorithm()))) {
        Some(entry) if has_key(&entry) => Verdict::Trusted,
        Some(entry) => Verdict::Changed { line: entry.line },
        None => Verdict::Unknown,
    }
}

impl Entry {
    /// None for a comment, a damaged line, another host's line, or a certificate authority.
    fn parse(line: usize, text: &str, name: &str) -> Option<Self> {
        let mut words = text.split_ascii_whitespace().peekable();
        let is_revoked = words.next_if_eq(&"@revoked").is_some();
        let (hosts, kind, key) = (words.next()?, words.next()?, words.next()?);
        if hosts.starts_with(['#', '@']) || !includes(hosts, name) {
            return None;
        }
        let key = russh::keys::parse_public_key_base64(key).ok()?;
        let entry = Self { line, key, is_revoked };
        entry.is_for(&kind.parse().ok()?).then_some(entry)
    }

    fn is_for(&self, algorithm: &Algorithm) -> bool {
        let own = self.key.algorithm();
        own == *algorithm || (own.is_rsa() && algorithm.clone().is_rsa())
    }
}

/// `hosts` is a hashed name, or a list of patterns of which one with `!` overrules the rest.
fn includes(hosts: &str, name: &str) -> bool {
    if let Some(hashed) = hosts.strip_prefix("|1|") {
        return is_hash_of(hashed, name).unwrap_or(false);
    }
    let matches = |pattern: &str| WildMatch::new(&pattern.to_ascii_lowercase()).matches(name);
    let mut negated = hosts.split(',').filter_map(|pattern| pattern.strip_prefix('!'));
    hosts.split(',').any(matches) && !negated.any(matches)
}

fn is_hash_of(hashed: &str, name: &str) -> Option<bool> {
    let (salt, hash) = hashed.split_once('|')?;
    let (salt, hash) = (Base64::decode_vec(salt).ok()?, Base64::decode_vec(hash).ok()?);
    let hmac = Hmac::<Sha1>::new_from_slice(&salt).ok()?;
    Some(hmac.chain_update(name).verify_slice(&hash).is_ok())
}
