//! Lists of folders, from a flag or from the environment.

use std::env;
use std::path::PathBuf;

/// The folders of modules: those of `--modpath`, or else those of the environment.
pub fn modpath(flags: &[String]) -> Vec<PathBuf> {
    search_path(flags, &["WASIL_MODPATH", "YUMA_MODPATH"])
}

/// The folders in each `A:B`, or with none given, in the first of `variables` that is not empty.
pub fn search_path(flags: &[String], variables: &[&str]) -> Vec<PathBuf> {
    let lists: Vec<_> = match flags {
        [] => {
            variables.iter().filter_map(env::var_os).filter(|it| !it.is_empty()).take(1).collect()
        }
        _ => flags.iter().map(Into::into).collect(),
    };
    lists.iter().flat_map(env::split_paths).filter(|it| !it.as_os_str().is_empty()).collect()
}
