//! Running under a limit on addresses, such as `ulimit -v` sets.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use rustix::process::{Resource, getrlimit};

const ARENAS: &str = "MALLOC_ARENA_MAX";

/// The C library maps 64 MiB for each thread that calls it, so a few busy threads would use the
/// limit up. It reads its setting only at the start, so this starts `program` again with it.
pub fn keep_threads_from_using_it_up(program: &Path) -> std::io::Result<()> {
    if getrlimit(Resource::As).current.is_none() || std::env::var_os(ARENAS).is_some() {
        return Ok(());
    }
    Err(Command::new(program).args(std::env::args_os().skip(1)).env(ARENAS, "1").exec())
}
