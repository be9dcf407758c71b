//! Which files of a plugin the operator accepts: a least version, a pinned digest, revoked digests.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use crate::{PluginConfig, PluginFile};

/// The SHA-256 of a plugin's whole file, as `sha256sum` prints it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct FileDigest([u8; 32]);

impl FromStr for FileDigest {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut digest = [0; 32];
        hex::decode_to_slice(text, &mut digest)
            .map_err(|_| format!("{text:?} is not a SHA-256 of 64 hexadecimal digits"))?;
        Ok(Self(digest))
    }
}

impl TryFrom<String> for FileDigest {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for FileDigest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&hex::encode(self.0))
    }
}

/// Numbers joined by dots, with a pre-release and build metadata as Semantic Versioning has them.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Version {
    text: String,
    rank: Rank,
}

/// The fields are in the order in which they decide.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// Without trailing zeros, so that 1.2 is 1.2.0.
    numbers: Vec<u64>,
    is_release: bool,
    pre_release: Vec<Identifier>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Identifier {
    Number(u64),
    Word(String),
}

impl TryFrom<String> for Version {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let ordered = text.split('+').next().unwrap_or_default();
        let (release, pre_release) = ordered.split_once('-').unzip();
        let numbers = release.unwrap_or(ordered).split('.').map(str::parse);
        let Ok(mut numbers) = numbers.collect::<Result<Vec<u64>, _>>() else {
            return Err(format!("{text:?} is not a version such as 1.2.0 or 2.0.0-rc.1"));
        };
        while numbers.pop_if(|last| *last == 0).is_some() {}
        let identifier =
            |it: &str| it.parse().map_or_else(|_| Identifier::Word(it.into()), Identifier::Number);
        let rank = Rank {
            numbers,
            is_release: pre_release.is_none(),
            pre_release: pre_release.iter().flat_map(|it| it.split('.')).map(identifier).collect(),
        };
        Ok(Self { text, rank })
    }
}

/// Refuses a file that is revoked, is not the pinned one, or is older than the least version.
pub(crate) fn check(
    file: &PluginFile,
    config: &PluginConfig,
    revoked: &[FileDigest],
) -> Result<(), String> {
    let digest = FileDigest(file.sha256());
    if revoked.contains(&digest) {
        return Err(format!("its SHA-256, {digest}, is revoked"));
    }
    if let Some(pinned) = config.sha256.filter(|pinned| *pinned != digest) {
        return Err(format!("its SHA-256 is {digest}, and the setting sha256 pins {pinned}"));
    }
    let Some(least) = &config.min_version else { return Ok(()) };
    let version = Version::try_from(file.manifest().version.clone())
        .map_err(|cause| format!("its version cannot be compared with min-version: {cause}"))?;
    if version.rank < least.rank {
        return Err(format!("its version, {}, is below min-version, {}", version.text, least.text));
    }
    Ok(())
}
