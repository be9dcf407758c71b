//! The log: where it goes, how much it says, and how a line looks.

use std::fmt;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use parking_lot::Mutex;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::time::{FormatTime, SystemTime};
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::util::SubscriberInitExt;
use tracing_subscriber::{Layer, Registry, reload};

/// Yuma's levels. Those that say the same here are aliases.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Level {
    Off,
    #[value(aliases = ["write", "dev0"])]
    Error,
    Warn,
    #[default]
    #[value(alias = "dev1")]
    Info,
    Debug,
    #[value(aliases = ["debug2", "debug3", "debug4"])]
    Trace,
}

impl Level {
    /// Libraries may only warn: below that, russh logs what clients send.
    fn filter(self) -> Targets {
        let ours = match self {
            Self::Off => LevelFilter::OFF,
            Self::Error => LevelFilter::ERROR,
            Self::Warn => LevelFilter::WARN,
            Self::Info => LevelFilter::INFO,
            Self::Debug => LevelFilter::DEBUG,
            Self::Trace => LevelFilter::TRACE,
        };
        let libraries = ["russh", "wasmtime", "wiggle", "cranelift", "regalloc2", "redb", "mio"];
        let libraries = libraries.map(|name| (name, ours.min(LevelFilter::WARN)));
        Targets::new().with_default(ours).with_targets(libraries)
    }
}

/// The running logs' controls.
#[derive(Clone)]
pub struct Log {
    filter: reload::Handle<Targets, Registry>,
    sinks: Vec<Arc<Sink>>,
}

impl Log {
    /// Starts logging to `file`, or else to standard error. Audit events also go to `audit`.
    pub fn start(level: Level, file: Option<&Path>, audit: Option<&Path>) -> anyhow::Result<Self> {
        let main = Sink::open(file)?;
        let audit = audit.map(|file| Sink::open(Some(file))).transpose()?;
        let (by_level, filter) = reload::Layer::new(level.filter());
        let only_audit = Targets::new().with_target("audit", LevelFilter::INFO);
        Registry::default()
            .with(lines_to(&main).with_filter(by_level))
            .with(audit.as_ref().map(|audit| lines_to(audit).with_filter(only_audit)))
            .try_init()?;
        Ok(Self { filter, sinks: audit.into_iter().chain([main]).collect() })
    }

    pub fn set_level(&self, level: Level) {
        // This fails only once the subscriber is gone, and it is global.
        let _ = self.filter.reload(level.filter());
    }

    /// Opens the files again by their names, for log rotation.
    pub fn reopen(&self) -> anyhow::Result<()> {
        for sink in &self.sinks {
            if let Some(path) = &sink.path {
                *sink.file.lock() = Some(open(path)?);
            }
        }
        Ok(())
    }
}

fn lines_to<S: Subscriber + for<'a> LookupSpan<'a>>(sink: &Arc<Sink>) -> impl Layer<S> + use<S> {
    tracing_subscriber::fmt::layer()
        .with_ansi(false)
        .log_internal_errors(false)
        .event_format(Line)
        .with_writer(Arc::clone(sink))
}

/// A log is never emptied, since it is after a crash and a restart that it is needed.
fn open(path: &Path) -> anyhow::Result<File> {
    let file = OpenOptions::new().create(true).append(true).mode(0o640).open(path);
    file.with_context(|| format!("cannot open the log {}", path.display()))
}

struct Sink {
    path: Option<PathBuf>,
    /// None stands for standard error.
    file: Mutex<Option<File>>,
}

impl Sink {
    fn open(file: Option<&Path>) -> anyhow::Result<Arc<Self>> {
        let path = file.map(Path::to_owned);
        Ok(Arc::new(Self { path, file: Mutex::new(file.map(open).transpose()?) }))
    }
}

impl Write for &Sink {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        match &mut *self.file.lock() {
            Some(file) => file.write_all(line)?,
            None => io::stderr().write_all(line)?,
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `TIME LEVEL message field=value`.
struct Line;

impl<S, N> FormatEvent<S, N> for Line
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let mut text = String::new();
        context.format_fields(Writer::new(&mut text), event)?;
        SystemTime.format_time(&mut out)?;
        writeln!(out, " {:5} {}", event.metadata().level(), Inert(text.trim_end()))
    }
}

/// Text that cannot steer a terminal or pass for an entry of its own: further lines are indented.
struct Inert<'a>(&'a str);

impl fmt::Display for Inert<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '\n' => f.write_str("\n    "),
            c if c.is_control()
                || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') =>
            {
                write!(f, "{}", c.escape_default())
            }
            c => write!(f, "{c}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::Inert;

    #[rstest]
    #[case("grüß", "grüß")]
    #[case("a\n2026 ERROR b", "a\n    2026 ERROR b")]
    #[case("\x1b[2J\r\u{202e}", "\\u{1b}[2J\\r\\u{202e}")]
    fn text_stays_text(#[case] text: &str, #[case] logged: &str) {
        assert_eq!(Inert(text).to_string(), logged);
    }
}
