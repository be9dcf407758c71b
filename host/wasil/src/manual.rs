//! The manual pages and shell completions, made from the flags for packaging.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap_complete::Shell;

#[derive(clap::Args)]
pub struct Args {
    /// The `share` folder of an installation
    share: PathBuf,
}

pub fn run(args: Args, mut wasil: clap::Command) -> anyhow::Result<ExitCode> {
    let folder = |name: &str| {
        let path = args.share.join(name);
        std::fs::create_dir_all(&path)
            .with_context(|| format!("cannot create {}", path.display()))?;
        anyhow::Ok(path)
    };
    clap_mangen::generate_to(wasil.clone(), folder("man/man1")?)?;
    for (shell, name) in [
        (Shell::Bash, "bash-completion/completions"),
        (Shell::Zsh, "zsh/vendor-completions"),
        (Shell::Fish, "fish/vendor_completions.d"),
    ] {
        clap_complete::generate_to(shell, &mut wasil, "wasil", folder(name)?)?;
    }
    Ok(ExitCode::SUCCESS)
}
