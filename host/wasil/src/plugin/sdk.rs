//! The SDK that matches this binary, which a plugin's crate depends on by path.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};
use include_dir::{Dir, DirEntry, include_dir};

/// Where it goes in a plugin's crate.
pub const FOLDER: &str = ".wasil";

/// The versions that this binary was built and tested with. Cargo drops those that are not needed.
pub const LOCK_FILE: &str = include_str!("../../../../Cargo.lock");

pub const TOOLCHAIN_SCRIPT: &str = "wasip2-from-debian";

/// They keep their places in the repository, because they refer to each other by relative paths.
static FOLDERS: [(&str, Dir<'_>); 3] = [
    ("wit", include_dir!("$CARGO_MANIFEST_DIR/../../wit")),
    ("guest-sdk", include_dir!("$CARGO_MANIFEST_DIR/../../guest-sdk")),
    ("host/yang", include_dir!("$CARGO_MANIFEST_DIR/../yang")),
];

const FILES: [(&str, &str); 3] = [
    ("bindings.rs", include_str!(concat!(env!("OUT_DIR"), "/bindings.rs"))),
    ("Cargo.toml", include_str!("../../../../Cargo.toml")),
    (TOOLCHAIN_SCRIPT, include_str!("../../../../scripts/wasip2-from-debian")),
];

/// Brings the crate's copy up to date. Files that are right are left alone, so that Cargo does not
/// compile them again.
pub fn install(crate_dir: &Path) -> Result<()> {
    let sdk = crate_dir.join(FOLDER);
    outdated(&sdk).try_for_each(|(path, contents)| write(&path, contents))?;
    remove_stale_interfaces(&sdk)?;
    link_binary(&sdk.join("wasil"))
}

/// Whether the crate has a copy that another version of wasil wrote.
pub fn is_outdated(crate_dir: &Path) -> bool {
    let sdk = crate_dir.join(FOLDER);
    sdk.is_dir() && outdated(&sdk).next().is_some()
}

fn outdated(sdk: &Path) -> impl Iterator<Item = (PathBuf, &'static [u8])> {
    let files = files().into_iter().map(|(name, contents)| (sdk.join(name), contents));
    files.filter(|(path, contents)| !fs::read(path).is_ok_and(|present| present == *contents))
}

/// The crate's `.cargo/config.toml` names this link, so that plain `cargo` finds the binary.
fn link_binary(link: &Path) -> Result<()> {
    let binary = env::current_exe().context("cannot find this program's file")?;
    if fs::read_link(link).is_ok_and(|present| present == binary) {
        return Ok(());
    }
    let unfinished = link.with_extension(format!("{}.tmp", std::process::id()));
    symlink(binary, &unfinished)
        .and_then(|()| fs::rename(&unfinished, link))
        .with_context(|| format!("cannot write {}", link.display()))
}

/// Whether the crate was made by `plugin new`, and still takes its SDK from this binary.
pub fn is_used_by(cargo_manifest: &str) -> bool {
    cargo_manifest.contains(&format!("{FOLDER}/guest-sdk"))
}

/// Writes a file, and the folders that lead to it.
pub fn write(path: &Path, contents: &[u8]) -> Result<()> {
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(path, contents))
        .with_context(|| format!("cannot write {}", path.display()))
}

fn files() -> Vec<(PathBuf, &'static [u8])> {
    let mut files: Vec<_> = FILES.map(|(name, text)| (name.into(), text.as_bytes())).into();
    for (place, folder) in &FOLDERS {
        let mut pending: Vec<_> = folder.entries().iter().collect();
        while let Some(entry) = pending.pop() {
            match entry {
                DirEntry::Dir(inner) => pending.extend(inner.entries()),
                DirEntry::File(file) => {
                    files.push((Path::new(place).join(file.path()), file.contents()));
                }
            }
        }
    }
    files
}

/// Rust ignores a file that another version left behind, but wit-bindgen reads its whole folder.
fn remove_stale_interfaces(sdk: &Path) -> Result<()> {
    let (place, interfaces) = &FOLDERS[0];
    for entry in sdk.join(place).read_dir()? {
        let entry = entry?;
        if entry.file_type()?.is_file() && !interfaces.contains(entry.file_name()) {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}
