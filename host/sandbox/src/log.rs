//! A plugin's words on their way into the server's log.

use std::fmt::Write;
use std::sync::Arc;

use parking_lot::Mutex;
use tracing::Level;

use crate::budget::Rate;
use crate::simulation::LogObserver;

/// Longer lines are cut.
pub(crate) const MAX_LINE: usize = 4096;

/// Outlives a plugin's instances, so that a restart does not renew its rate.
pub(crate) struct PluginLog {
    plugin: String,
    observer: Option<Arc<LogObserver>>,
    gate: Mutex<Gate>,
}

struct Gate {
    rate: Rate,
    dropping: bool,
}

impl PluginLog {
    pub fn new(plugin: &str, lines_per_second: u32, observer: Option<Arc<LogObserver>>) -> Self {
        let gate = Mutex::new(Gate { rate: Rate::new(lines_per_second), dropping: false });
        Self { plugin: plugin.to_owned(), observer, gate }
    }

    pub fn enabled(&self, level: Level) -> bool {
        self.observer.is_some() || level <= tracing::level_filters::LevelFilter::current()
    }

    pub fn write(&self, level: Level, message: &str) {
        if self.enabled(level) && self.admit() {
            self.write_unmetered(level, &printable(message, MAX_LINE));
        }
    }

    /// For the server's own words about the plugin, which must already be [`printable`].
    pub fn write_unmetered(&self, level: Level, line: &str) {
        let plugin = self.plugin.as_str();
        if let Some(observer) = &self.observer {
            observer(plugin, line);
        }
        match level {
            Level::ERROR => tracing::error!(plugin, "{line}"),
            Level::WARN => tracing::warn!(plugin, "{line}"),
            Level::INFO => tracing::info!(plugin, "{line}"),
            Level::DEBUG => tracing::debug!(plugin, "{line}"),
            Level::TRACE => tracing::trace!(plugin, "{line}"),
        }
    }

    fn admit(&self) -> bool {
        let mut gate = self.gate.lock();
        let admitted = gate.rate.admit();
        if !admitted && !gate.dropping {
            tracing::warn!(plugin = self.plugin, "dropping lines (limit log-lines-per-second)");
        }
        gate.dropping = !admitted;
        admitted
    }
}

/// One line of about `max` bytes at most, that can neither forge another nor drive a terminal.
pub fn printable(text: &str, max: usize) -> String {
    let mut line = String::new();
    for c in text.chars() {
        if line.len() >= max {
            line.push('…');
            break;
        }
        let moves_text = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || moves_text || matches!(c, '\u{fffe}' | '\u{ffff}') {
            let _ = write!(line, "{}", c.escape_default());
        } else {
            line.push(c);
        }
    }
    line
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("<naïve> \"text\"", "<naïve> \"text\"")]
    #[case("a\nERROR b", "a\\nERROR b")]
    #[case("\x1b[2J\u{202e}", "\\u{1b}[2J\\u{202e}")]
    #[case("0123456789012345678901234", "01234567890123456789…")]
    fn text_stays_text(#[case] text: &str, #[case] line: &str) {
        assert_eq!(printable(text, 20), line);
    }
}
