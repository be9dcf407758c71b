//! `wasil plugin test`: scenarios, the automatic checks and the crate's own tests.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs, io};

use anyhow::{Context, Result, ensure};
use wasil_harness::{Selection, Subject};
use wasil_sandbox::Manifest;

use super::build;
use crate::places;

#[derive(clap::Args)]
pub struct Args {
    /// The plugin's folder, or a built plugin file
    #[arg(default_value = ".")]
    dir: PathBuf,

    /// The built plugin to test [default: NAME.wasm on the run path, or else it is built]
    #[arg(long, value_name = "FILE", env = "WASIL_TEST_PLUGIN")]
    plugin: Option<PathBuf>,

    /// Folders of built plugins [default: $WASIL_TEST_RUNPATH]
    #[arg(long, value_name = "A:B")]
    runpath: Vec<String>,

    /// Folders of other YANG modules [default: $WASIL_MODPATH]
    #[arg(long, value_name = "A:B")]
    modpath: Vec<String>,

    /// Run only the tests with this text in their names; the automatic ones are "checks"
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,

    /// Seeds the configurations that the automatic checks draw
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// How many configurations the automatic checks draw
    #[arg(long, value_name = "N", default_value_t = 25)]
    rounds: u32,

    /// Leave out the crate's Rust tests
    #[arg(long)]
    no_cargo: bool,

    /// Answer steps from standard input, each with a line of JSON
    #[arg(long, conflicts_with_all = ["only", "seed", "rounds", "no_cargo"])]
    interactive: bool,
}

impl Args {
    /// Not the server's variable, or a test would take the installed plugin for the one at hand.
    fn runpath(&self) -> Vec<PathBuf> {
        places::search_path(&self.runpath, &["WASIL_TEST_RUNPATH"])
    }
}

pub fn run(args: Args) -> Result<ExitCode> {
    ensure!(args.dir.exists(), "{} does not exist", args.dir.display());
    let plugin = find_plugin(&args)?;
    let mut subject = Subject::open(&args.dir, &plugin)?;
    subject.runpath.extend(args.runpath());
    subject.modpath.extend(places::modpath(&args.modpath));
    subject.cache_dir = places::cache_home().map(|home| home.join("wasil/harness"));
    if args.interactive {
        subject.serve(io::stdin().lock(), io::stdout().lock())?;
        return Ok(ExitCode::SUCCESS);
    }

    let only = args.only.clone().unwrap_or_default();
    let selection = Selection { only, seed: args.seed, rounds: args.rounds };
    let summary = subject.test(&selection, &mut io::stdout())?;
    println!("{} passed, {} failed", summary.passed, summary.failed);
    let mut has_passed = summary.failed == 0;
    if !args.no_cargo && has_rust_tests(&args.dir) {
        has_passed &= cargo_test(&args, &plugin)?;
    } else {
        ensure!(
            summary.passed + summary.failed > 0,
            "no test has {:?} in its name",
            selection.only
        );
    }
    Ok(if has_passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn find_plugin(args: &Args) -> Result<PathBuf> {
    if let Some(plugin) = Some(&args.dir).filter(|it| it.is_file()).or(args.plugin.as_ref()) {
        return Ok(plugin.clone());
    }
    let path = args.dir.join("plugin.toml");
    let manifest = fs::read(&path).with_context(|| {
        format!("cannot read {}; `wasil plugin new` makes a plugin", path.display())
    })?;
    let name = Manifest::parse(&manifest).context(path.display().to_string())?.name + ".wasm";
    let built = |folder: &PathBuf| Some(folder.join(&name)).filter(|file| file.is_file());
    match args.runpath().iter().find_map(built) {
        Some(plugin) => Ok(plugin),
        None if args.dir.join("Cargo.toml").exists() => build::build(&args.dir),
        None => built(&args.dir).with_context(|| {
            format!(
                "{} has no Cargo.toml and no {name}; name the file with --plugin",
                args.dir.display()
            )
        }),
    }
}

fn has_rust_tests(dir: &Path) -> bool {
    let mut entries =
        fs::read_dir(dir.join("tests")).into_iter().flatten().flatten().map(|it| it.path());
    dir.join("Cargo.toml").exists()
        && entries
            .any(|it| it.extension().is_some_and(|it| it == "rs") || it.join("main.rs").exists())
}

/// Runs the crate's tests, whose harnesses come back to this binary with these options.
fn cargo_test(args: &Args, plugin: &Path) -> Result<bool> {
    let mut cargo = build::cargo(&args.dir)?;
    cargo.args(["test", "--quiet", "--test", "*", "--"]).args(&args.only);
    cargo.env("WASIL_TEST_PLUGIN", std::path::absolute(plugin)?);
    let modpath = places::modpath(&args.modpath);
    for (variable, folders) in [("WASIL_TEST_RUNPATH", args.runpath()), ("WASIL_MODPATH", modpath)]
    {
        if !folders.is_empty() {
            let folders =
                folders.iter().map(std::path::absolute).collect::<io::Result<Vec<_>>>()?;
            cargo.env(variable, env::join_paths(folders)?);
        }
    }
    Ok(cargo.status().context("cannot run cargo")?.success())
}
