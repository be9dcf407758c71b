//! The build script of a wasil plugin.
//!
//! ```text
//! fn main() {
//!     wasil_build::generate();
//! }
//! ```
//!
//! It leaves two files in `OUT_DIR`, which `wasil_sdk::plugin!` includes: the typed code for the
//! plugin's YANG, and the custom sections that make the built component a complete plugin file.

#[cfg(not(feature = "compiler"))]
mod delegate;
mod error;
#[cfg(feature = "compiler")]
#[doc(hidden)]
pub mod generator;
mod output;
#[cfg(feature = "compiler")]
mod project;

use std::path::{Path, PathBuf};

use error::{Error, Result};
use output::{Carried, Output};

const MANIFEST: &str = "plugin.toml";
const YANG_FOLDER: &str = "yang";

/// Generates typed code for the modules that `plugin.toml` names, and embeds the manifest, those
/// modules and all that they import.
///
/// Without the feature `compiler`, the work is done by the `wasil` that `WASIL` names or that is on
/// the `PATH`.
pub fn generate() {
    #[cfg(feature = "compiler")]
    run(project::build);
    #[cfg(not(feature = "compiler"))]
    report(delegate::to_binary());
}

/// Embeds `plugin.toml` and the files in `yang/` as they are, and generates no typed code.
pub fn embed() {
    run(|crate_dir| Ok(Output { code: String::new(), carried: files_in(crate_dir)? }));
}

fn run(build: impl FnOnce(&Path) -> Result<Output>) {
    report(folder_from("CARGO_MANIFEST_DIR").and_then(|crate_dir| {
        output::watch(&crate_dir.join(MANIFEST));
        output::watch(&crate_dir.join(YANG_FOLDER));
        build(&crate_dir)?.write(&crate_dir.join(MANIFEST), &folder_from("OUT_DIR")?)
    }));
}

/// Cargo fails the build for each `cargo::error` line.
fn report(outcome: Result) {
    if let Err(error) = outcome {
        error.to_string().lines().for_each(|line| println!("cargo::error={line}"));
    }
}

fn folder_from(variable: &'static str) -> Result<PathBuf> {
    std::env::var_os(variable).map(PathBuf::from).ok_or(Error::NotBuildScript(variable))
}

fn files_in(crate_dir: &Path) -> Result<Vec<Carried>> {
    let folder = crate_dir.join(YANG_FOLDER);
    let mut files = Vec::new();
    for entry in folder.read_dir().map_err(Error::file(&folder))? {
        let path = entry.map_err(Error::file(&folder))?.path();
        if path.extension().is_some_and(|extension| extension == "yang" || extension == "yin") {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            files.push(Carried { name, bytes: std::fs::read(&path).map_err(Error::file(&path))? });
        }
    }
    files.sort();
    Ok(files)
}
