//! Linker options that keep a short run from paging in the server and its WebAssembly compiler.
//! They only save memory, so each is left out where the linker or the C library lacks it, and
//! where a cross-compiled program cannot be run to find out.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::Result;

pub const LAYOUT: &str = "build/layout.ld";

pub fn choose_options() -> Result<()> {
    let layout = fs::canonicalize(LAYOUT)?;
    // Unpacked, the relocations are 1.5 MB that the loader reads at every start.
    for option in [format!("-T{}", layout.display()), "-Wl,-z,pack-relative-relocs".to_owned()] {
        if gives_a_working_program(&option)? {
            println!("cargo::rustc-link-arg-bins={option}");
        } else {
            println!(
                "cargo::warning=linking without {option}, so wasil needs a little more memory"
            );
        }
    }
    Ok(())
}

/// Linking is not enough: a C library that does not know of packed relocations crashes on them.
fn gives_a_working_program(option: &str) -> Result<bool> {
    let program = PathBuf::from(env::var("OUT_DIR")?).join("probe");
    let source = program.with_extension("rs");
    fs::write(&source, r#"fn main() { println!("works"); }"#)?;
    let is_linked = rustc(&source, &program)?.arg(format!("-Clink-arg={option}")).output()?;
    Ok(is_linked.status.success()
        && Command::new(program).output().is_ok_and(|run| run.stdout == b"works\n"))
}

/// The compiler, as Cargo will run it for the binary.
fn rustc(source: &Path, program: &Path) -> Result<Command> {
    let mut rustc = Command::new(env::var("RUSTC")?);
    rustc.arg(source).arg("-o").arg(program).args(["--target", &env::var("TARGET")?]);
    rustc.args(env::var("CARGO_ENCODED_RUSTFLAGS")?.split_terminator('\x1f'));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    Ok(rustc)
}
