//! Linker options that keep a short run from paging in the server and its WebAssembly compiler.
//! They only save memory, so each is used only if a small program works with it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::Result;

pub const LAYOUT: &str = "build/layout.ld";

/// That it links is not enough. An old C library crashes on packed relocations, and a linker can
/// spoil the tables by which a panic unwinds.
const PROBE: &str = r#"fn main() {
    if std::panic::catch_unwind(|| panic!()).is_err() {
        println!("works");
    }
}"#;

pub fn choose_options() -> Result<()> {
    // Unpacked, the relocations are 1.5 MB that the loader reads at every start.
    let packing = "-Wl,-z,pack-relative-relocs";
    if working_probe(packing)?.is_some() {
        println!("cargo::rustc-link-arg={packing}");
    }
    // GNU ld takes the script too, but then makes the constants executable.
    let layout = format!("-T{}", fs::canonicalize(LAYOUT)?.display());
    if working_probe(&layout)?.is_some_and(|program| program.contains("Linker: LLD")) {
        println!("cargo::rustc-link-arg={layout}");
    }
    Ok(())
}

/// The contents of the probe as linked with `option`, if it works. A cross-compiled one cannot.
fn working_probe(option: &str) -> Result<Option<String>> {
    let program = PathBuf::from(env::var("OUT_DIR")?).join("probe");
    let source = program.with_extension("rs");
    fs::write(&source, PROBE)?;
    let linked = rustc(&source, &program)?.arg(format!("-Clink-arg={option}")).output()?;
    let runs = || Command::new(&program).output().is_ok_and(|run| run.stdout == b"works\n");
    if !linked.status.success() || !runs() {
        return Ok(None);
    }
    Ok(Some(String::from_utf8_lossy(&fs::read(program)?).into_owned()))
}

/// The compiler, as Cargo will run it for the binary.
fn rustc(source: &Path, program: &Path) -> Result<Command> {
    let mut rustc = Command::new(env::var("RUSTC")?);
    rustc.arg(source).arg("-o").arg(program).args(["--target", &env::var("TARGET")?]);
    rustc.args(env::var("CARGO_ENCODED_RUSTFLAGS")?.split_terminator('\x1f'));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    Ok(rustc)
}
