//! Measures a grouping before it is expanded, so that one that uses itself, or doubles at each
//! level, is refused at once.

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::link::Linked;
use super::{Compiler, Memo, chain_length};
use crate::{Allowance, Keyword, Statement, limits};

#[derive(Default)]
pub(super) struct Groupings<'a> {
    sizes: Memo<'a, Size>,
    /// The grouping of each `uses`.
    by_uses: FxHashMap<Statement<'a>, Option<Statement<'a>>>,
    used: FxHashSet<Statement<'a>>,
    /// What has been expanded so far.
    spent: Size,
    /// The part of that which counts against the module set's allowance.
    spent_of_allowance: Size,
    is_exhausted: bool,
}

#[derive(Clone, Copy, Default)]
struct Size {
    nodes: u32,
    statements: u32,
    /// The longest chain of groupings.
    depth: u32,
}

impl Size {
    fn of_statements(count: usize) -> Self {
        Self { statements: count.try_into().unwrap_or(u32::MAX), ..Self::default() }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            nodes: self.nodes.saturating_add(other.nodes),
            statements: self.statements.saturating_add(other.statements),
            depth: self.depth.max(other.depth),
        }
    }
}

/// How many statements it counts as to read this text.
pub(super) fn weight(text: &str) -> usize {
    1 + text.len() / limits::BYTES_PER_STATEMENT
}

impl<'a> Groupings<'a> {
    pub fn new(linked: &Linked) -> Self {
        let uses = linked.count(&[Keyword::Uses]);
        Self {
            sizes: Memo::with_capacity(linked.count(&[Keyword::Grouping])),
            by_uses: FxHashMap::with_capacity_and_hasher(uses, FxBuildHasher),
            ..Self::default()
        }
    }

    /// Whether anything that has been measured uses this grouping.
    pub fn is_used(&self, grouping: Statement<'a>) -> bool {
        self.used.contains(&grouping)
    }
}

impl<'a> Compiler<'a> {
    /// The grouping of a `uses`, if it can be expanded.
    pub(super) fn grouping_of(&mut self, uses: Statement<'a>) -> Option<Statement<'a>> {
        if let Some(&known) = self.groupings.by_uses.get(&uses) {
            return known;
        }
        let grouping = self.resolve(uses, Keyword::Grouping, uses.text());
        let grouping = grouping.filter(|&grouping| self.grouping_size(grouping).is_some());
        self.groupings.by_uses.insert(uses, grouping);
        self.groupings.used.extend(grouping);
        grouping
    }

    /// Counts all that a statement expands to against the limits, and says whether it fits.
    pub(super) fn afford(&mut self, statement: Statement<'a>) -> bool {
        let size = match statement.keyword() {
            Keyword::Grouping => self.grouping_size(statement).unwrap_or_default(),
            _ => self.measure(statement),
        };
        self.spend(statement, size)
    }

    /// Likewise, for what a statement hands down, or has read again.
    pub(super) fn afford_copies(&mut self, statement: Statement<'a>, copies: usize) -> bool {
        self.spend(statement, Size::of_statements(copies))
    }

    fn spend(&mut self, statement: Statement<'a>, size: Size) -> bool {
        if self.groupings.is_exhausted {
            return false;
        }
        if !self.spend_allowance(statement, size) {
            self.groupings.is_exhausted = true;
            return false;
        }
        let total = self.groupings.spent.plus(size);
        let excess = if total.nodes as usize > limits::NODES {
            format!("{} nodes", limits::NODES)
        } else if total.statements as usize > limits::EXPANDED_STATEMENTS {
            format!("{} statements", limits::EXPANDED_STATEMENTS)
        } else {
            self.groupings.spent = total;
            return true;
        };
        self.groupings.is_exhausted = true;
        let message = format!("with its groupings expanded, the schema has more than {excess}");
        self.report.error(statement, message);
        false
    }

    fn spend_allowance(&mut self, statement: Statement<'a>, size: Size) -> bool {
        let module = self.linked.unit_of(statement).source();
        let allowance = self.set.allowance.as_ref().filter(|it| it.sources.contains(module));
        let Some(Allowance { nodes, name, .. }) = allowance else { return true };
        let total = self.groupings.spent_of_allowance.plus(size);
        self.groupings.spent_of_allowance = total;
        let statements = nodes.saturating_mul(limits::STATEMENTS_PER_ALLOWED_NODE);
        let fits = total.nodes as usize <= *nodes && total.statements as usize <= statements;
        if !fits {
            let message = format!(
                "with its groupings expanded, this passes {name}: {nodes} nodes, with \
                 {statements} statements"
            );
            self.report.error(statement, message);
        }
        fits
    }

    pub(super) fn measure_grouping(&mut self, grouping: Statement<'a>) {
        self.grouping_size(grouping);
    }

    fn grouping_size(&mut self, grouping: Statement<'a>) -> Option<Size> {
        let work = |compiler: &mut Self| {
            let size = compiler.measure(grouping);
            let depth = size.depth + 1;
            chain_length(&mut compiler.report, grouping, depth as usize)?;
            Some(Size { depth, ..size })
        };
        self.memoised(|compiler| &mut compiler.groupings.sizes, grouping, work)
    }

    fn measure(&mut self, outermost: Statement<'a>) -> Size {
        let mut size = Size::default();
        let mut pending = vec![outermost];
        while let Some(statement) = pending.pop() {
            let weight = if statement.keyword().is_prose() { 1 } else { weight(statement.text()) };
            size = size.plus(Size::of_statements(weight));
            match statement.keyword() {
                Keyword::Grouping if statement != outermost => continue,
                Keyword::Prefixed if statement != outermost => continue,
                Keyword::Type | Keyword::Typedef => continue,
                Keyword::Uses => {
                    let used = self.grouping_of(statement).and_then(|it| self.grouping_size(it));
                    size = size.plus(used.unwrap_or_default());
                }
                keyword if super::expand::kind_of(keyword).is_some() => {
                    size.nodes = size.nodes.saturating_add(1);
                }
                _ => {}
            }
            pending.extend(statement.children());
        }
        size
    }
}
