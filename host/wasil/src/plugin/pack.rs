//! `wasil plugin pack`.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, bail, ensure};
use wasil_sandbox::PluginFile;
use wasil_yang::Source;

#[derive(clap::Args)]
pub struct Args {
    /// A component that exports wasil:sil/lifecycle
    #[arg(value_name = "COMPONENT.wasm")]
    component: PathBuf,
    /// The plugin's manifest
    #[arg(long, value_name = "FILE", default_value = "plugin.toml")]
    manifest: PathBuf,
    /// A YANG or YIN file to carry, or a folder of them; repeats [default: yang/ beside the manifest]
    #[arg(long, value_name = "PATH")]
    yang: Vec<PathBuf>,
    /// The file to write [default: NAME.wasm, after the manifest's name]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(mut args: Args) -> anyhow::Result<ExitCode> {
    if args.yang.is_empty() {
        args.yang.push(args.manifest.with_file_name("yang"));
    }
    let yang = read_yang(&args.yang)?;
    let file = PluginFile::pack(read(&args.component)?.into(), &read(&args.manifest)?, &yang)
        .with_context(|| format!("cannot pack {}", args.component.display()))?;
    check_modules(&file)?;
    let output = args.output.unwrap_or_else(|| format!("{}.wasm", file.manifest().name).into());
    replace(&output, file.bytes())?;
    println!("{}", output.display());
    Ok(ExitCode::SUCCESS)
}

fn read(path: &Path) -> anyhow::Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

fn read_yang(paths: &[PathBuf]) -> anyhow::Result<BTreeMap<String, Vec<u8>>> {
    let is_yang = |path: &PathBuf| path.extension().is_some_and(|e| e == "yang" || e == "yin");
    let mut files = Vec::new();
    for path in paths {
        match fs::read_dir(path) {
            Ok(folder) => files.extend(folder.flatten().map(|entry| entry.path()).filter(is_yang)),
            Err(_) => files.push(path.clone()),
        }
    }
    let mut yang = BTreeMap::new();
    for path in files {
        let (name, text) = (path.file_name().unwrap_or_default().to_string_lossy(), read(&path)?);
        if yang.insert(name.to_string(), text.clone()).is_some_and(|other| other != text) {
            bail!("two different files are called {name}");
        }
    }
    Ok(yang)
}

fn check_modules(file: &PluginFile) -> anyhow::Result<()> {
    let sources = file.yang().map(|(name, text)| Source::parse(name, text.to_vec()));
    let sources: Vec<Source> = sources.collect::<Result<_, _>>()?;
    for module in &file.manifest().modules {
        ensure!(
            sources.iter().any(|source| source.name() == module),
            "the manifest implements {module}, but no YANG file has that module; add it with --yang"
        );
    }
    Ok(())
}

/// Writes `path` in one step, so that a server never loads half of it.
pub(super) fn replace(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    wasil_files::replace(path, bytes, wasil_files::FileKind::Output)
        .with_context(|| format!("cannot write {}", path.display()))
}
