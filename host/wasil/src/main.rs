//! The `wasil` command.

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use wasil::{cli, manual, plugin, relay, serve, subsystem};
use wasil_instrumentation::accounts::{CountingAllocator, counting_allocator};

#[global_allocator]
static ALLOCATOR: CountingAllocator<mimalloc::MiMalloc> = counting_allocator(mimalloc::MiMalloc);

/// A NETCONF/YANG server whose instrumentation is sandboxed WebAssembly.
#[derive(Parser)]
#[command(
    name = "wasil",
    version,
    propagate_version = true,
    after_help = "Exit status: 0 done, 1 the input was rejected or a test failed, 2 wrong usage."
)]
struct Wasil {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Run the server
    Serve(Box<serve::Args>),
    /// Operate a NETCONF server from a shell
    Cli(Box<cli::Args>),
    /// Check, print, compare and validate against YANG modules
    Yang(wasil_tools::Args),
    /// Make, build, test, inspect and sign plugins
    Plugin(plugin::Args),
    /// Run plugins for a server in another process or on another machine
    Subsystem(Box<subsystem::Args>),
    /// Relay a session from the system's sshd to the server's local socket
    NetconfSubsystem(relay::Args),
    /// Write the manual pages and shell completions
    #[command(hide = true)]
    Manual(manual::Args),
    /// Compile a component from standard input, as the server's child
    #[command(name = wasil_sandbox::COMPILE_SUBCOMMAND, hide = true)]
    CompilePlugin,
}

fn main() -> ExitCode {
    let outcome = match Wasil::parse().command {
        // Parsed here for its help and errors, and again with the configuration files.
        Command::Serve(_) => serve::run(|| ALLOCATOR.allocated()),
        Command::Cli(args) => cli::run(*args),
        Command::Yang(args) => wasil_tools::run(args).map_err(Into::into),
        Command::Plugin(args) => plugin::run(args),
        Command::Subsystem(args) => subsystem::run(*args),
        Command::NetconfSubsystem(args) => relay::run(args),
        Command::Manual(args) => manual::run(args, Wasil::command()),
        Command::CompilePlugin => Ok(wasil_sandbox::compile_plugin()),
    };
    outcome.unwrap_or_else(|error| {
        // The faults of a YANG module come with their own labels.
        let message = format!("{error:#}");
        let is_labelled = ["error: ", "warning: "].iter().any(|it| message.starts_with(it));
        eprintln!("{}{message}", if is_labelled { "" } else { "error: " });
        ExitCode::FAILURE
    })
}
