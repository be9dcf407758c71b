//! Where hostile text is refused. Each limit is well above the largest real module.

/// The size of one file.
pub const FILE_BYTES: usize = 64 << 20;
/// The statements of one file.
pub const FILE_STATEMENTS: usize = 4_000_000;
/// Statements within statements.
pub const STATEMENT_DEPTH: usize = 128;
/// Schema nodes within schema nodes, choices and cases included.
pub const NODE_DEPTH: usize = 128;
/// Nodes and `uses` within one another, while groupings are expanded.
pub const EXPANSION_DEPTH: usize = 200;
/// A chain of typedefs, unions, identities, features, leafrefs or imports.
pub const CHAIN_LENGTH: usize = 64;
/// The nodes of one schema.
pub const NODES: usize = 2_000_000;
/// The statements that are visited while groupings are expanded. A long argument counts as one
/// more for each [`BYTES_PER_STATEMENT`] that must be read again.
pub const EXPANDED_STATEMENTS: usize = 20_000_000;
pub const BYTES_PER_STATEMENT: usize = 32;
/// The expanded statements that an [`Allowance`](crate::Allowance) has for each of its nodes.
pub const STATEMENTS_PER_ALLOWED_NODE: usize = 20;
/// The [sizes](crate::pattern::Pattern::size) of all patterns that defaults are checked against.
pub const DEFAULT_PATTERNS: u64 = 5_000_000;
/// The members of a union, once the unions and leafrefs within it are followed.
pub const UNION_MEMBERS: usize = 1024;
/// The identities that one identity is derived from.
pub const IDENTITY_ANCESTORS: usize = 1024;
/// The errors, and apart from them the warnings, that are reported.
pub const DIAGNOSTICS: usize = 500;
/// Folders within a folder of the module path.
pub const FOLDER_DEPTH: usize = 16;
