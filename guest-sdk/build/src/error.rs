use std::path::{Path, PathBuf};
use std::{fmt, io};

pub type Result<T = (), E = Error> = std::result::Result<T, E>;

/// Why a plugin cannot be built.
#[derive(Debug)]
pub enum Error {
    NotBuildScript(&'static str),
    File(PathBuf, io::Error),
    #[cfg(not(feature = "compiler"))]
    Binary(PathBuf, io::Error),
    #[cfg(feature = "compiler")]
    Manifest(toml::de::Error),
    #[cfg(feature = "compiler")]
    Yang(wasil_yang::Diagnostics),
}

impl Error {
    pub(crate) fn file(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |error| Self::File(path.to_owned(), error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotBuildScript(variable) => {
                write!(f, "{variable} is not set: call wasil-build from build.rs")
            }
            Self::File(path, error) => write!(f, "{}: {error}", path.display()),
            #[cfg(not(feature = "compiler"))]
            Self::Binary(wasil, cause) => write!(
                f,
                "cannot run {}: {cause}\nrun `wasil plugin build` once, or set WASIL to the binary",
                wasil.display()
            ),
            #[cfg(feature = "compiler")]
            Self::Manifest(error) => write!(f, "{}: {error}", crate::MANIFEST),
            #[cfg(feature = "compiler")]
            Self::Yang(diagnostics) => diagnostics.fmt(f),
        }
    }
}

impl std::error::Error for Error {}
