//! The manual pages and shell completions, made from the flags for packaging.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use crate::Wasil;

#[derive(clap::Args)]
pub struct Args {
    /// The `share` folder of an installation
    share: PathBuf,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let folder = |name: &str| {
        let path = args.share.join(name);
        std::fs::create_dir_all(&path)
            .with_context(|| format!("cannot create {}", path.display()))?;
        anyhow::Ok(path)
    };
    clap_mangen::generate_to(Wasil::command(), folder("man/man1")?)?;
    for (shell, name) in [
        (Shell::Bash, "bash-completion/completions"),
        (Shell::Zsh, "zsh/vendor-completions"),
        (Shell::Fish, "fish/vendor_completions.d"),
    ] {
        clap_complete::generate_to(shell, &mut Wasil::command(), "wasil", folder(name)?)?;
    }
    Ok(ExitCode::SUCCESS)
}
