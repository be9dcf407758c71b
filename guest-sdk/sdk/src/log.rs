//! The server's log. Standard output and standard error go there too.

use std::fmt;

use crate::bindings::log;
pub use crate::bindings::log::Level;
#[doc(inline)]
pub use crate::{
    __debug as debug, __error as error, __info as info, __trace as trace, __warn as warn,
};

/// Whether the server keeps lines of this level.
pub fn enabled(level: Level) -> bool {
    !cfg!(target_family = "wasm") || log::enabled(level)
}

/// Writes a line, if its level is enabled. In a unit test it goes to standard error.
pub fn write(level: Level, message: fmt::Arguments<'_>) {
    if !cfg!(target_family = "wasm") {
        eprintln!("{message}");
    } else if enabled(level) {
        log::write(level, &message.to_string());
    }
}

/// Logs at the level `error`, with the arguments of `format!`.
#[doc(hidden)]
#[macro_export]
macro_rules! __error {
    ($($arguments:tt)+) => {
        $crate::log::write($crate::log::Level::Error, format_args!($($arguments)+))
    };
}

/// Logs at the level `warn`, with the arguments of `format!`.
#[doc(hidden)]
#[macro_export]
macro_rules! __warn {
    ($($arguments:tt)+) => {
        $crate::log::write($crate::log::Level::Warn, format_args!($($arguments)+))
    };
}

/// Logs at the level `info`, with the arguments of `format!`.
#[doc(hidden)]
#[macro_export]
macro_rules! __info {
    ($($arguments:tt)+) => {
        $crate::log::write($crate::log::Level::Info, format_args!($($arguments)+))
    };
}

/// Logs at the level `debug`, with the arguments of `format!`.
#[doc(hidden)]
#[macro_export]
macro_rules! __debug {
    ($($arguments:tt)+) => {
        $crate::log::write($crate::log::Level::Debug, format_args!($($arguments)+))
    };
}

/// Logs at the level `trace`, with the arguments of `format!`.
#[doc(hidden)]
#[macro_export]
macro_rules! __trace {
    ($($arguments:tt)+) => {
        $crate::log::write($crate::log::Level::Trace, format_args!($($arguments)+))
    };
}
