//! Where every subcommand looks, by its flags and the environment.

use std::env;
use std::path::PathBuf;

pub use wasil_tools::{modpath, search_path};

/// The folders of plugins: those of `--runpath`, or else those of the environment.
pub fn runpath(flags: &[String]) -> Vec<PathBuf> {
    search_path(flags, &["WASIL_RUNPATH", "YUMA_RUNPATH"])
}

pub fn cache_home() -> Option<PathBuf> {
    xdg("XDG_CACHE_HOME", ".cache")
}

pub fn state_home() -> Option<PathBuf> {
    xdg("XDG_STATE_HOME", ".local/state")
}

/// The specification has a relative value ignored.
fn xdg(name: &str, in_home: &str) -> Option<PathBuf> {
    let set = variable(name).filter(|path| path.is_absolute());
    set.or_else(|| Some(env::home_dir()?.join(in_home)))
}

/// A variable that is empty counts as not set.
pub fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}
