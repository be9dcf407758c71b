//! `wasil plugin build`: from a crate to its one plugin file.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use wasil_sandbox::Manifest;

use super::sdk;
use crate::places;

const TARGET: &str = "wasm32-wasip2";

#[derive(clap::Args)]
pub struct Args {
    /// The plugin's crate
    #[arg(default_value = ".")]
    dir: PathBuf,
}

pub fn run(args: Args) -> Result<ExitCode> {
    println!("{}", build(&args.dir)?.display());
    Ok(ExitCode::SUCCESS)
}

/// Builds the crate into `plugins/NAME.wasm` in Cargo's target folder, and returns that path.
pub fn build(dir: &Path) -> Result<PathBuf> {
    let manifest_path = dir.join("plugin.toml");
    let manifest = fs::read(&manifest_path).with_context(|| {
        format!("cannot read {}; `wasil plugin new` makes a plugin", manifest_path.display())
    })?;
    let manifest = Manifest::parse(&manifest).context(manifest_path.display().to_string())?;

    let output = cargo(dir)?
        .args(["build", "--release", "--lib", "--target", TARGET])
        .arg("--message-format=json-render-diagnostics")
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run cargo; Rust comes from https://rustup.rs")?;
    ensure!(output.status.success(), "cargo could not build {}", dir.display());

    let component = built_component(&String::from_utf8_lossy(&output.stdout)).context(
        "cargo built no component: Cargo.toml needs `crate-type = [\"cdylib\"]` in [lib]",
    )?;
    let bytes = fs::read(&component).context(component.display().to_string())?;
    // The component is TARGET_DIR/wasm32-wasip2/release/CRATE.wasm.
    let target_dir = component.ancestors().nth(3).unwrap_or(dir);
    let plugin = target_dir.join("plugins").join(format!("{}.wasm", manifest.name));

    fs::create_dir_all(target_dir.join("plugins")).context(target_dir.display().to_string())?;
    super::pack::replace(&plugin, &bytes)?;
    Ok(plugin)
}

/// Cargo, in the crate, with a current SDK and a compiler that has the target.
pub fn cargo(dir: &Path) -> Result<Command> {
    let cargo_manifest = fs::read_to_string(dir.join("Cargo.toml")).with_context(|| {
        format!(
            "{} is not a Rust crate; for other languages see `wasil plugin pack`",
            dir.display()
        )
    })?;
    if sdk::is_used_by(&cargo_manifest) {
        sdk::install(dir)?;
    }
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(dir).env("RUSTC", compiler(dir)?).env("WASIL", env::current_exe()?);
    if let Some(target_dir) = places::variable("CARGO_TARGET_DIR") {
        cargo.env("CARGO_TARGET_DIR", std::path::absolute(target_dir)?);
    }
    Ok(cargo)
}

/// `RUSTC`; or else `rustc`, or the toolchain that wasil's script builds.
fn compiler(dir: &Path) -> Result<PathBuf> {
    let toolchain = places::cache_home().unwrap_or_default().join("wasil/wasip2");
    let candidates = match places::variable("RUSTC") {
        Some(path) if path.components().count() > 1 => vec![std::path::absolute(path)?],
        Some(name) => vec![name],
        None => vec!["rustc".into(), toolchain.join("bin/rustc")],
    };
    if let Some(rustc) = candidates.iter().find(|rustc| has_target(rustc, dir)) {
        return Ok(rustc.clone());
    }
    let script = dir.join(sdk::FOLDER).join(sdk::TOOLCHAIN_SCRIPT);
    let script =
        if script.exists() { script } else { Path::new("scripts").join(sdk::TOOLCHAIN_SCRIPT) };
    bail!(
        "{} does not run or lacks the {TARGET} target. Install it with\n    \
         rustup target add {TARGET}\n\
         Where rustup cannot download, build it from Debian's packages with\n    \
         bash {} {}\n\
         or set RUSTC to a compiler that has it",
        candidates[0].display(),
        script.display(),
        toolchain.display(),
    )
}

/// Asks from inside the crate, where a `rust-toolchain.toml` may choose another compiler.
fn has_target(rustc: &Path, dir: &Path) -> bool {
    let mut command = Command::new(rustc);
    command.current_dir(dir).args(["--print", "target-libdir", "--target", TARGET]);
    let Ok(output) = command.output() else { return false };
    let libraries = fs::read_dir(String::from_utf8_lossy(&output.stdout).trim_end());
    let mut libraries = libraries.into_iter().flatten().flatten();
    libraries.any(|library| library.file_name().to_string_lossy().starts_with("libstd-"))
}

/// The last `.wasm` in Cargo's messages, since a crate is built after its dependencies.
fn built_component(messages: &str) -> Option<PathBuf> {
    #[derive(Deserialize)]
    struct Artifact {
        filenames: Vec<PathBuf>,
    }

    let artifacts = messages.lines().filter_map(|line| serde_json::from_str::<Artifact>(line).ok());
    let mut files = artifacts.flat_map(|artifact| artifact.filenames);
    files.rfind(|file| file.extension().is_some_and(|extension| extension == "wasm"))
}
