//! Which of the changes to what a constraint reads can break it, and at which hosts.

use compact_str::CompactString;
use wasil_yang::value::Value;
use wasil_yang::{IdentityId, NodeId, Schema};

use crate::xpath::FiledBy;
use crate::xpath::search::Derivation;

/// A change of value is both the loss of one instance and the gain of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum BrokenBy {
    /// As a leafref is: no new instance can take its target away.
    Loss,
    /// As `not(path)` is.
    Gain,
    AnyChange,
}

/// The instances are in an entry of `list` whose `column` equals a `probe` near the host. So a
/// change to one matters only to the hosts that an index of the probes gives.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Link {
    pub list: NodeId,
    pub column: NodeId,
    pub probe: NodeId,
    /// Which part of the probe's text the column equals.
    pub probe_filed_by: FiledBy,
    /// The probe is at or below the host's ancestor at this depth.
    pub probe_scope: usize,
}

/// The instances are in an entry of `list` whose `column` has a value that the expression spells out.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Restriction {
    pub list: NodeId,
    pub column: NodeId,
    pub values: ConstantValues,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ConstantValues {
    /// Those of a path that names no node of the schema.
    Nothing,
    Text(CompactString),
    Identity(IdentityId),
    Derived(Derivation),
}

impl BrokenBy {
    pub fn negated(self) -> Self {
        match self {
            Self::Loss => Self::Gain,
            Self::Gain => Self::Loss,
            Self::AnyChange => Self::AnyChange,
        }
    }
}

impl ConstantValues {
    pub fn include(&self, schema: &Schema, value: &Value) -> bool {
        match self {
            Self::Nothing => false,
            Self::Text(text) => value.text() == text,
            Self::Identity(id) => matches!(value, Value::Identity(it) if it.id == *id),
            Self::Derived(derivation) => derivation.admits(schema, value),
        }
    }
}
