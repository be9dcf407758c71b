//! The budgets of one plugin: `[plugin.NAME.limits]`.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::units::{Size, deadline, duration};

/// What one plugin may use. Ordinary plugins never meet the defaults.
///
/// The `-per-node` budgets are added for each node of the edit that a call is handed.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Limits {
    /// Fuel for one call; a unit is about one instruction.
    pub fuel: u64,
    pub fuel_per_node: u64,
    /// Wall-clock time for all calls of one request together.
    #[serde(with = "deadline")]
    pub deadline: Duration,
    #[serde(with = "duration")]
    pub deadline_per_node: Duration,
    /// The percentage of one core beyond which timers and events are put off.
    pub cpu_percent: u32,
    /// CPU time that may be used at once before `cpu_percent` holds.
    #[serde(with = "duration")]
    pub cpu_burst: Duration,

    /// All memories and tables together.
    pub memory: Size,
    /// Live handles of every kind.
    pub handles: usize,
    /// Those of them that are files, sockets, streams or pollables, and so may hold one of the
    /// server's file descriptors.
    pub io_handles: usize,

    /// Data passed to and from the host in one call.
    pub transfer: Size,
    pub transfer_per_node: Size,
    /// Reads of a datastore, by path or XPath, in one call.
    pub reads: u64,
    pub reads_per_node: u64,
    /// Steps that one XPath expression may take.
    pub xpath_steps: u64,
    /// Edits added by hooks in one call.
    pub added_edits: u64,
    pub added_edits_per_node: u64,
    /// Submitted edits whose outcome is not known yet.
    pub submitted_edits: usize,
    /// Configuration that its submitted and added edits may add, counted as XML.
    pub configuration_size: Size,
    /// The percentage of the writer's time that its submitted edits may take while others wait.
    pub writer_percent: u32,
    /// Entries of state returned for one request.
    pub state_entries: usize,
    /// All state returned for one request together.
    pub state_size: Size,

    /// Timers and watches that are set at one time.
    pub timers: usize,
    /// The shortest period of a timer.
    #[serde(with = "duration")]
    pub min_timer_period: Duration,
    /// Time within which an operation that answers later must do so.
    #[serde(with = "deadline")]
    pub reply_deadline: Duration,
    pub notifications_per_second: u32,
    pub notification_size: Size,
    pub log_lines_per_second: u32,

    /// Programs running at one time.
    pub programs: usize,
    #[serde(with = "deadline")]
    pub program_deadline: Duration,
    /// Standard output and error of one program together.
    pub program_output: Size,

    pub file_size: Size,
    /// All YANG in the file together.
    pub yang_size: Size,
    /// Schema nodes that its YANG expands to.
    pub yang_nodes: usize,
    /// Characters and classes in all patterns of its YANG, with their repetitions written out.
    pub yang_pattern_parts: u64,
    /// Time for each step of checking an edit that it submits.
    #[serde(with = "deadline")]
    pub check_deadline: Duration,
    #[serde(with = "deadline")]
    pub compile_deadline: Duration,
    pub compile_memory: Size,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            fuel: 2_000_000_000,
            fuel_per_node: 50_000,
            deadline: Duration::from_secs(5),
            deadline_per_node: Duration::from_micros(200),
            cpu_percent: 25,
            cpu_burst: Duration::from_secs(5),
            memory: Size::mib(256),
            handles: 200_000,
            io_handles: 256,
            transfer: Size::mib(128),
            transfer_per_node: Size::kib(4),
            reads: 10_000,
            reads_per_node: 10,
            xpath_steps: wasil_data::xpath::DEFAULT_MAX_STEPS,
            added_edits: 10_000,
            added_edits_per_node: 10,
            submitted_edits: 64,
            configuration_size: Size::mib(64),
            writer_percent: 25,
            state_entries: 2_000_000,
            state_size: Size::mib(1024),
            timers: 1_000,
            min_timer_period: Duration::from_millis(10),
            reply_deadline: Duration::from_mins(10),
            notifications_per_second: 1_000,
            notification_size: Size::mib(1),
            log_lines_per_second: 200,
            programs: 8,
            program_deadline: Duration::from_mins(1),
            program_output: Size::mib(16),
            file_size: Size::mib(64),
            yang_size: Size::mib(32),
            yang_nodes: wasil_instrumentation::Grants::default().max_yang_nodes,
            yang_pattern_parts: wasil_instrumentation::Grants::default().max_yang_pattern_parts,
            check_deadline: wasil_instrumentation::Grants::default().check_deadline,
            compile_deadline: Duration::from_mins(5),
            compile_memory: Size::mib(2048),
        }
    }
}

impl Limits {
    /// Each limit's name and value, as the configuration writes them.
    pub fn describe(&self) -> Vec<(String, String)> {
        let table = toml::Table::try_from(self).unwrap_or_default();
        let text = |value: toml::Value| value.as_str().map_or(value.to_string(), str::to_owned);
        table.into_iter().map(|(name, value)| (name, text(value))).collect()
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[test]
    fn a_limit_that_is_not_written_keeps_its_default() {
        let limits: Limits = toml::from_str("memory = '8 MiB'\ndeadline = '250ms'").unwrap();
        let (memory, deadline) = (Size::mib(8), Duration::from_millis(250));
        assert_eq!(limits, Limits { memory, deadline, ..Limits::default() });
        assert!(limits.describe().contains(&("memory".into(), "8 MiB".into())));
    }

    #[rstest]
    #[case("memroy = 1", "unknown field `memroy`")]
    #[case("memory = 'lots'", "is not a size")]
    #[case("memory = true", "expected a size")]
    #[case("deadline = 'soon'", "is not a time")]
    #[case("deadline = '1000years'", "at most a year")]
    fn refused(#[case] text: &str, #[case] cause: &str) {
        let error = toml::from_str::<Limits>(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
