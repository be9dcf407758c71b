//! Leaves the build script's work to the `wasil` binary, which has the YANG compiler built already.

use std::path::PathBuf;
use std::process::Command;
use std::{env, io};

use crate::{Error, Result};

/// The binary inherits Cargo's variables, and speaks to Cargo itself.
pub fn to_binary() -> Result {
    let wasil = env::var_os("WASIL").filter(|it| !it.is_empty()).unwrap_or("wasil".into());
    let cause = match Command::new(&wasil).args(["plugin", "build-script"]).status() {
        Ok(status) if status.success() => return Ok(()),
        Ok(status) => io::Error::other(format!("it ended with {status}")),
        Err(cause) => cause,
    };
    Err(Error::Binary(PathBuf::from(wasil), cause))
}
