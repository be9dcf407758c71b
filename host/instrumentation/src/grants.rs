//! The grants and limits that the engine enforces.

use std::collections::BTreeSet;
use std::time::Duration;

/// What a plugin may do beyond its own modules. Each set holds names of modules.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grants {
    pub read: BTreeSet<String>,
    /// By added and submitted edits.
    pub edit: BTreeSet<String>,
    /// Hooks and edit handlers, which see the nodes too.
    pub hook: BTreeSet<String>,
    pub augment: BTreeSet<String>,
    pub deviate: BTreeSet<String>,
    /// Modules whose passwords, or whose access rules, may be read too.
    pub secrets: BTreeSet<String>,
    pub system: bool,
    /// Schema nodes that its YANG may expand to.
    pub max_yang_nodes: usize,
    /// Parts that the patterns in its YANG may add up to.
    pub max_yang_pattern_parts: u64,
    /// Time for each step of checking an edit that it submits, while other writers wait.
    pub check_deadline: Duration,
    /// Entries of state for one request.
    pub max_state_entries: usize,
    /// Submitted edits whose outcome is not known yet.
    pub max_submitted_edits: usize,
    /// Bytes of configuration that its own edits may add, counted as XML.
    pub max_configuration_bytes: usize,
    /// The percentage of the writer's time that its submitted edits may take while others wait.
    pub writer_percent: u32,
}

impl Default for Grants {
    fn default() -> Self {
        Self {
            read: BTreeSet::new(),
            edit: BTreeSet::new(),
            hook: BTreeSet::new(),
            augment: BTreeSet::new(),
            deviate: BTreeSet::new(),
            secrets: BTreeSet::new(),
            system: false,
            max_yang_nodes: 300_000,
            max_yang_pattern_parts: 400_000,
            check_deadline: Duration::from_secs(5),
            max_state_entries: 2_000_000,
            max_submitted_edits: 64,
            max_configuration_bytes: 64 << 20,
            writer_percent: 25,
        }
    }
}
