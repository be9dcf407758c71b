//! Why a boot fails.

use itertools::Itertools;
use wasil_data::RpcError;
use wasil_yang::Diagnostics;

#[derive(Debug, thiserror::Error)]
pub enum BootError {
    #[error(transparent)]
    Store(#[from] wasil_store::Error),
    #[error("the built-in modules do not compile:\n{0}")]
    BuiltIn(Diagnostics),
    #[error("cannot load {name}: {}", .cause.message)]
    Module { name: String, cause: RpcError },
    #[error("cannot read the folder {} of --loadpath: {cause}", .folder.display())]
    Loadpath { folder: std::path::PathBuf, cause: std::io::Error },
    #[error(
        "the configuration is not valid:\n{}\nCorrect it, or start with --running-error continue \
         or fallback.",
        describe(.0)
    )]
    Invalid(Vec<RpcError>),
    #[error("{}", .0.message)]
    Other(RpcError),
}

// With `#[from]` these would be sources too, and be printed again after the message.
impl From<Diagnostics> for BootError {
    fn from(faults: Diagnostics) -> Self {
        Self::BuiltIn(faults)
    }
}

impl From<RpcError> for BootError {
    fn from(cause: RpcError) -> Self {
        Self::Other(cause)
    }
}

/// The errors, each on a line of its own.
pub(super) fn describe(errors: &[RpcError]) -> String {
    errors.iter().map(|error| format!("  {error}")).join("\n")
}
