//! `wasil plugin sign`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, anyhow};
use ssh_key::{HashAlg, PrivateKey};
use zeroize::Zeroizing;

use super::{inspect, pack};

const PASSPHRASE_VARIABLE: &str = "WASIL_KEY_PASSPHRASE";

#[derive(clap::Args)]
pub struct Args {
    /// The plugin file
    #[arg(value_name = "FILE.wasm")]
    file: PathBuf,
    /// An OpenSSH private key. Its passphrase is asked for, or taken from WASIL_KEY_PASSPHRASE
    #[arg(long, visible_alias = "key", value_name = "FILE")]
    private_key: PathBuf,
    /// The file to write [default: FILE.wasm itself]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let file = inspect::open(&args.file)?;
    let key = read_key(&args.private_key)?;
    let output = args.output.unwrap_or(args.file);
    pack::replace(&output, &file.signed_by(&key).context("this key cannot sign")?)?;
    println!("{} is signed by {}", output.display(), key.fingerprint(HashAlg::Sha256));
    Ok(ExitCode::SUCCESS)
}

fn read_key(path: &Path) -> anyhow::Result<PrivateKey> {
    let name = path.display();
    let key = PrivateKey::read_openssh_file(path)
        .with_context(|| format!("cannot read {name} as an OpenSSH private key"))?;
    if !key.is_encrypted() {
        return Ok(key);
    }
    let passphrase = std::env::var(PASSPHRASE_VARIABLE)
        .or_else(|_| rpassword::prompt_password(format!("Passphrase for {name}: ")))
        .map(Zeroizing::new)
        .with_context(|| format!("{name} needs a passphrase; set {PASSPHRASE_VARIABLE}"))?;
    key.decrypt(passphrase.as_bytes()).map_err(|_| anyhow!("wrong passphrase for {name}"))
}
