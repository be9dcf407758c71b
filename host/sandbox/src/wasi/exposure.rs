//! Refuses a grant of a path that would expose the server itself.

use std::io;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use crate::Config;

/// The server's memory and its disks, by other names.
const ALWAYS_PRIVATE: [&str; 4] = ["/proc/kcore", "/dev/mem", "/dev/kmem", "/dev/port"];
/// `core_pattern` and `modprobe` there name programs that the kernel runs as root.
const ALWAYS_READ_ONLY: [&str; 1] = ["/proc/sys/kernel"];

#[derive(Debug, thiserror::Error)]
#[error("the grant of {path:?} is refused: {cause}")]
pub struct PathError {
    pub(super) path: PathBuf,
    pub(super) cause: Refusal,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error("it would expose the server itself, through {0:?}")]
    Private(PathBuf),
    #[error("it would let the plugin change {0:?}, which the server relies on")]
    ReadOnly(PathBuf),
    #[error("it would expose the server itself, through the memory and files of processes")]
    Process,
    #[error("it would expose the server itself, through a disk's raw blocks")]
    Disk,
    #[error("a link leads out of the granted folder {0:?}")]
    Escapes(PathBuf),
    #[error("`files` must name each single file; a folder is granted by `folders`")]
    NotAFile,
    #[error("a plugin may have {0} folders and files at most")]
    TooMany(usize),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// The paths that grants must keep clear of, with their links resolved.
#[derive(Debug)]
pub(crate) struct Protected {
    private: Vec<PathBuf>,
    read_only: Vec<PathBuf>,
}

impl Protected {
    /// `programs` are those that the plugin may run, and so must not be able to rewrite.
    pub fn new(config: &Config, programs: impl Iterator<Item = PathBuf>) -> Self {
        let private = (config.private_paths.iter().chain(&config.cache_dir).cloned())
            .chain(ALWAYS_PRIVATE.map(PathBuf::from));
        let read_only = (config.read_only_paths.iter().chain(&config.run_path).cloned())
            .chain(ALWAYS_READ_ONLY.map(PathBuf::from))
            .chain(std::env::current_exe())
            .chain(programs);
        Self { private: resolve_all(private), read_only: resolve_all(read_only) }
    }

    /// `path` has no links in it.
    pub(super) fn check(&self, path: &Path, writable: bool) -> Result<(), Refusal> {
        let overlap = |paths: &[PathBuf]| {
            paths.iter().find(|other| other.starts_with(path) || path.starts_with(other)).cloned()
        };
        if shows_a_process(path) {
            return Err(Refusal::Process);
        }
        if path.metadata().is_ok_and(|metadata| metadata.file_type().is_block_device()) {
            return Err(Refusal::Disk);
        }
        if let Some(private) = overlap(&self.private) {
            return Err(Refusal::Private(private));
        }
        match overlap(&self.read_only) {
            Some(relied_on) if writable => Err(Refusal::ReadOnly(relied_on)),
            _ => Ok(()),
        }
    }
}

/// Both where each path leads and where its own name lies, which differ for a link.
fn resolve_all(paths: impl Iterator<Item = PathBuf>) -> Vec<PathBuf> {
    let both = |path: PathBuf| {
        let name = path.parent().zip(path.file_name()).map(|(up, name)| resolve(up).join(name));
        name.into_iter().chain([resolve(&path)])
    };
    paths.filter_map(|path| std::path::absolute(path).ok()).flat_map(both).collect()
}

/// Resolves the links in as much of the absolute `path` as exists.
pub(super) fn resolve(path: &Path) -> PathBuf {
    let resolved = path.ancestors().find_map(|existing| {
        let mut resolved = existing.canonicalize().ok()?;
        resolved.extend(path.strip_prefix(existing).ok()?);
        Some(resolved)
    });
    resolved.unwrap_or_else(|| path.to_owned())
}

/// Whether `path` is the top of a procfs, wherever that is mounted, or lies in a process's folder.
/// `net` there is let through, because `/proc/net` leads to it.
fn shows_a_process(path: &Path) -> bool {
    let is_procfs = |path: &&Path| {
        rustix::fs::statfs(*path).is_ok_and(|fs| fs.f_type == rustix::fs::PROC_SUPER_MAGIC)
    };
    let Some(top) = path.ancestors().filter(is_procfs).last() else { return false };
    let mut steps = path.strip_prefix(top).into_iter().flatten();
    match steps.next() {
        None => true,
        Some(first) if first.as_encoded_bytes().iter().all(u8::is_ascii_digit) => {
            steps.next().is_none_or(|second| second != "net")
        }
        Some(_) => false,
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("/", false, false)]
    #[case("/proc", false, false)]
    #[case("/proc/self", false, false)]
    #[case("/proc/self/mem", false, false)]
    #[case("/proc/thread-self/environ", false, false)]
    #[case("/proc/meminfo", false, true)]
    #[case("/proc/net/dev", false, true)]
    #[case("/proc/sys", false, true)]
    #[case("/proc/sys", true, false)]
    #[case("/proc/sys/net", true, true)]
    #[case("/dev", false, false)]
    #[case(".", false, false)]
    #[case("state", false, false)]
    #[case("state/backups", false, false)]
    #[case("link-to-state", false, false)]
    #[case("state-of-the-art", true, true)]
    #[case("plugins", false, true)]
    #[case("plugins", true, false)]
    #[case("tools", true, false)]
    fn exposure(#[case] path: &str, #[case] writable: bool, #[case] allowed: bool) {
        let temporary = tempfile::tempdir().unwrap();
        let at = |name: &str| temporary.path().join(name);
        std::fs::create_dir(at("state")).unwrap();
        std::os::unix::fs::symlink(at("state"), at("link-to-state")).unwrap();
        let config = Config {
            private_paths: vec![at("state")],
            run_path: vec![at("plugins")],
            ..Config::default()
        };
        let protected = Protected::new(&config, [at("tools/granted-program")].into_iter());
        assert_eq!(protected.check(&resolve(&at(path)), writable).is_ok(), allowed);
    }
}
