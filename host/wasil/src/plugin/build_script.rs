//! `wasil plugin build-script`: what `wasil_build::generate()` leaves to the binary.

use std::env;
use std::path::Path;
use std::process::ExitCode;

use super::sdk;

/// Cargo runs a build script in its crate's folder, and reads its standard output.
pub fn run() -> anyhow::Result<ExitCode> {
    println!("cargo::rerun-if-changed={}", env::current_exe()?.display());
    if sdk::is_outdated(Path::new(".")) {
        let folder = sdk::FOLDER;
        println!("cargo::warning=another wasil wrote {folder}; `wasil plugin build` renews it");
    }
    wasil_build::generate();
    Ok(ExitCode::SUCCESS)
}
