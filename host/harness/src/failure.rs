use std::fmt;

use wasil_data::RpcError;

/// Why a step gave no result.
#[derive(Clone, Debug)]
pub(crate) enum Failure {
    /// The server said no, which a test may expect. There is at least one error.
    Refused(Vec<RpcError>),
    /// The step itself is wrong, or the plugin trapped with nobody to tell.
    Broken(String),
}

impl From<RpcError> for Failure {
    fn from(error: RpcError) -> Self {
        Self::Refused(vec![error])
    }
}

impl From<Vec<RpcError>> for Failure {
    fn from(errors: Vec<RpcError>) -> Self {
        Self::Refused(errors)
    }
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self::Broken(message)
    }
}

impl From<&str> for Failure {
    fn from(message: &str) -> Self {
        Self::Broken(message.to_owned())
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Broken(message) => f.write_str(message),
            Self::Refused(errors) => {
                f.write_str(&errors.iter().map(RpcError::to_string).collect::<Vec<_>>().join("\n"))
            }
        }
    }
}
