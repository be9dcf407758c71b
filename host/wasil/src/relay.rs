//! `wasil netconf-subsystem`: what the system's sshd runs for each session.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::serve::settings::default_socket;

#[derive(clap::Args)]
pub struct Args {
    /// The server's local socket [default: wasil.sock in the default state directory, or else in /run/wasil]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    wasil_transport::local::relay(&args.socket.map_or_else(default_socket, Ok)?)?;
    Ok(ExitCode::SUCCESS)
}
