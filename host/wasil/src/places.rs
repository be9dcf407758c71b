//! Where every subcommand looks, by its flags and the environment.

use std::env;
use std::path::PathBuf;

/// The folders of modules: those of `--modpath`, or else those of the environment.
pub fn modpath(flags: &[String]) -> Vec<PathBuf> {
    search_path(flags, &["WASIL_MODPATH", "YUMA_MODPATH"])
}

/// The folders of plugins: those of `--runpath`, or else those of the environment.
pub fn runpath(flags: &[String]) -> Vec<PathBuf> {
    search_path(flags, &["WASIL_RUNPATH", "YUMA_RUNPATH"])
}

/// The folders in each `A:B`, or with none given, in the first of `variables` that is set.
pub fn search_path(flags: &[String], variables: &[&str]) -> Vec<PathBuf> {
    let lists: Vec<PathBuf> = match flags {
        [] => variables.iter().find_map(|name| variable(name)).into_iter().collect(),
        _ => flags.iter().map(PathBuf::from).collect(),
    };
    lists.iter().flat_map(env::split_paths).filter(|it| !it.as_os_str().is_empty()).collect()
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
