//! A password's hash in the format of crypt(3).
//!
//! The hashing crates' own parsers refuse salts that crypt(3) allows, and find a damaged hash only
//! when someone logs in.

use base64ct::{Base64ShaCrypt, Encoding};
use subtle::ConstantTimeEq;

/// Failing to allocate more would end the server at a stranger's attempt to log in.
const MAX_YESCRYPT_BYTES: u128 = 4 << 30;

pub(super) struct PasswordHash {
    scheme: Scheme,
    salt: Vec<u8>,
    digest: Vec<u8>,
}

enum Scheme {
    Sha256(sha_crypt::Params),
    Sha512(sha_crypt::Params),
    Yescrypt(yescrypt::Params),
}

impl PasswordHash {
    /// The error says why no password can match.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let fields: Vec<_> = text.split('$').collect();
        let (scheme, salt, digest) = match fields[..] {
            ["", "5", salt, digest] => (Scheme::Sha256(Default::default()), salt.into(), digest),
            ["", "6", salt, digest] => (Scheme::Sha512(Default::default()), salt.into(), digest),
            ["", "5", cost, salt, digest] => (Scheme::Sha256(rounds(cost)?), salt.into(), digest),
            ["", "6", cost, salt, digest] => (Scheme::Sha512(rounds(cost)?), salt.into(), digest),
            ["", "y", cost, salt, digest] => {
                let salt = Base64ShaCrypt::decode_vec(salt).map_err(|_| "its salt is damaged")?;
                (Scheme::Yescrypt(yescrypt_cost(cost)?), salt, digest)
            }
            ["", "5" | "6" | "y", ..] => return Err("it has too few or too many `$`"),
            _ => return Err("only $5$, $6$ and $y$ hashes are supported"),
        };
        let length = if matches!(scheme, Scheme::Sha512(_)) { 64 } else { 32 };
        let digest = (Base64ShaCrypt::decode_vec(digest).ok())
            .filter(|digest| digest.len() == length)
            .ok_or("the part after its last `$` is cut short or damaged")?;
        Ok(Self { scheme, salt, digest })
    }

    /// Slow on purpose: call it where blocking is allowed.
    pub fn matches(&self, password: &[u8]) -> bool {
        let digest = match self.scheme {
            Scheme::Sha256(rounds) => {
                let digest = sha_crypt::sha256_crypt(password, &self.salt, rounds);
                in_written_order(&digest, <[u8]>::rotate_right)
            }
            Scheme::Sha512(rounds) => {
                let digest = sha_crypt::sha512_crypt(password, &self.salt, rounds);
                in_written_order(&digest, <[u8]>::rotate_left)
            }
            Scheme::Yescrypt(cost) => {
                let mut digest = vec![0; self.digest.len()];
                if yescrypt::yescrypt(password, &self.salt, &cost, &mut digest).is_err() {
                    return false;
                }
                digest
            }
        };
        digest.ct_eq(&self.digest).into()
    }
}

fn rounds(field: &str) -> Result<sha_crypt::Params, &'static str> {
    (field.strip_prefix("rounds=").and_then(|count| count.parse().ok()))
        .and_then(|count| sha_crypt::Params::new(count).ok())
        .ok_or("its cost is not `rounds=` and a number from 1000 to 999999999")
}

fn yescrypt_cost(field: &str) -> Result<yescrypt::Params, &'static str> {
    let cost: yescrypt::Params = field.parse().map_err(|_| "its cost is damaged")?;
    let blocks = u128::from(cost.n()) + u128::from(cost.p());
    if blocks * 128 * u128::from(cost.r()) > MAX_YESCRYPT_BYTES {
        return Err("checking it would take more than 4 GiB");
    }
    Ok(cost)
}

/// SHA-crypt writes one byte from each third of the digest at a time, and starts each such triple
/// at another third than the one before. The bytes that are left over come last.
fn in_written_order(digest: &[u8], rotate: fn(&mut [u8], usize)) -> Vec<u8> {
    let third = digest.len() / 3;
    let triples = (0..third).flat_map(|at| {
        let mut triple = [digest[at], digest[third + at], digest[2 * third + at]];
        rotate(&mut triple, at % 3);
        triple.into_iter().rev()
    });
    triples.chain(digest[3 * third..].iter().copied()).collect()
}
