//! `wasil:sil/log`.

use super::{Host, Trapping};
use crate::bindings::imports::log::{self, Level};

impl log::Host for Host {
    fn enabled(&mut self, level: Level) -> Trapping<bool> {
        Ok(self.terms.log.enabled(level.into()))
    }

    fn write(&mut self, level: Level, message: String) -> Trapping<()> {
        let message = self.pass(message)?;
        self.terms.log.write(level.into(), &message);
        Ok(())
    }
}

impl From<Level> for tracing::Level {
    fn from(level: Level) -> Self {
        match level {
            Level::Error => Self::ERROR,
            Level::Warn => Self::WARN,
            Level::Info => Self::INFO,
            Level::Debug => Self::DEBUG,
            Level::Trace => Self::TRACE,
        }
    }
}
