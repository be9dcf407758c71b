//! What a step into a list selects: which entries matter, and which indexes find them.

use wasil_yang::xpath::{Expr, Function, Step, ValueKind};
use wasil_yang::{NodeId, NodeKind};

use super::{
    Analysis, ConstantValues, Frame, InstanceSet, Link, Restriction, may_be_implicit, row_of,
};
use crate::model::{Definition, Model};
use crate::xpath::equal_values::{can_tell_values, is_identityref, may_be_identity};
use crate::xpath::lookup::key_columns;
use crate::xpath::object::{format_number, identity_named};
use crate::xpath::search::Derivation;
use crate::xpath::{FiledBy, depth, lineage, shape};

/// How many links, and how many restrictions, one set may have.
const MAX_NARROWINGS: usize = 4;

/// What is asked of the nodes at the end of a path.
pub(super) enum Question<'x> {
    /// Whether there are any.
    Existence,
    /// How many there are.
    Count,
    /// Whether one equals an operand of this kind.
    Equality(Operand<'x>, ValueKind),
    /// Whether one is derived from an identity, which is known if it is a literal.
    Derivation(Option<Derivation>),
}

/// What a leaf is compared with.
pub(super) enum Operand<'x> {
    /// Other leaves, or a part of one's text.
    Probe(InstanceSet, FiledBy),
    Constant(&'x Expr),
    /// A path that names no node of the schema, as some published modules have.
    Nothing,
    Unknown,
}

impl<'s> Analysis<'s> {
    pub(super) fn operand<'x>(
        &mut self,
        expr: &'x Expr,
        focus: &InstanceSet,
        frame: Frame<'_>,
    ) -> Operand<'x> {
        let (path, filed_by) = match expr {
            Expr::Literal(_) | Expr::Number(_) => return Operand::Constant(expr),
            Expr::Call(function, arguments) => match (function, arguments.as_slice()) {
                (Function::SubstringBefore, [path, Expr::Literal(separator)]) => {
                    (path, FiledBy::TextBefore(separator.clone()))
                }
                (Function::SubstringAfter, [path, Expr::Literal(separator)]) => {
                    (path, FiledBy::TextAfter(separator.clone()))
                }
                // All of a text comes after its empty start.
                (Function::String, [path]) => (path, FiledBy::TextAfter("".into())),
                _ => return Operand::Unknown,
            },
            _ => (expr, FiledBy::Text),
        };
        if path.as_path().is_none() {
            return Operand::Unknown;
        }
        match self.nodes(path, focus, frame).as_slice() {
            // The analysis does not follow a path from the root into an operation's input.
            [] if filed_by == FiledBy::Text && self.config_only => Operand::Nothing,
            [probe] => Operand::Probe(probe.clone(), filed_by),
            _ => Operand::Unknown,
        }
    }

    /// Narrows `entries`, which `step` reached. If the path is searched from here on, `search` has
    /// its further steps and its question.
    pub(super) fn enter_list(
        &mut self,
        entries: &mut InstanceSet,
        step: &Step,
        search: Option<(&[Step], &Question<'_>)>,
        frame: Frame<'_>,
    ) {
        let list = self.schema.node(entries.node);
        let conditions = shape::conjuncts(shape::split_at_positional(&step.predicates).0);
        for equality in shape::equalities(list, &conditions, frame.names).take(MAX_NARROWINGS) {
            let operand = self.operand(equality.value, entries, frame);
            self.narrow(entries, equality.column, &operand, frame);
        }
        let mut columns = look_up_columns(list, &conditions, frame);
        for test in shape::identity_tests(list, &conditions, frame.names).take(MAX_NARROWINGS) {
            let derivation = Derivation::named(self.schema, frame.xpath, test.base, test.function);
            columns.extend(self.narrow_by_identity(entries, test.column, derivation));
        }
        let mut needs_no_scan = false;
        if let Some((rest, question)) = search
            && let Some(end) = shape::end_of(list, rest, frame.names)
        {
            let is_in_this_list = row_of(end) == Some(list);
            let is_unfiltered = [step].into_iter().chain(rest).all(|it| it.predicates.is_empty());
            match question {
                Question::Count => needs_no_scan = is_unfiltered && end == list,
                Question::Existence if is_unfiltered && is_in_every_entry(list, end) => {
                    needs_no_scan = true
                }
                Question::Existence if end != list && !may_be_implicit(end) => {
                    columns.push((end.id(), FiledBy::Existence))
                }
                Question::Existence => {}
                Question::Equality(operand, kind) => {
                    if is_in_this_list {
                        self.narrow(entries, end, operand, frame);
                    }
                    if can_tell_values(end, *kind) && (end == list || is_indexable(end)) {
                        columns.push((end.id(), FiledBy::Text));
                    }
                }
                Question::Derivation(derivation) => {
                    let derivation = derivation.filter(|_| is_in_this_list);
                    columns.extend(self.narrow_by_identity(entries, end, derivation));
                }
            }
        }
        needs_no_scan |= self.add_indexes(list, &columns);
        for condition in &conditions {
            let Expr::Or(operands) = condition else { continue };
            let each: Vec<_> = (shape::alternatives(operands).into_iter())
                .map(|it| look_up_columns(list, &shape::conjuncts(std::slice::from_ref(it)), frame))
                .collect();
            if each.iter().all(|own| !own.is_empty()) && self.may_visit(each.len()) {
                for own in each {
                    needs_no_scan |= self.add_indexes(list, &[own, columns.clone()].concat());
                }
            }
        }
        // Every entry may have a constant's value, and only a search ends at the first of them.
        let is_named = |key: &NodeId| columns.iter().any(|(column, _)| column == key);
        let may_gather_all = search.is_none_or(|(_, question)| matches!(question, Question::Count))
            && entries.restrictions.iter().any(|it| it.list == list.id())
            && entries.links.iter().all(|it| it.list != list.id())
            && !key_columns(list).iter().all(is_named);
        if may_gather_all || !needs_no_scan {
            self.reads.scans.insert(list.id());
        }
    }

    /// Asks for an index of each column that the list's own order does not find. False if there is
    /// no column to look up by.
    fn add_indexes(&mut self, list: Definition<'s>, columns: &[(NodeId, FiledBy)]) -> bool {
        let keys = key_columns(list);
        let is_known = |key: &&NodeId| columns.contains(&(**key, FiledBy::Text));
        let prefix: Vec<_> = keys.iter().take_while(is_known).collect();
        if prefix.len() < keys.len() {
            let others = columns.iter().filter(|(column, _)| !prefix.contains(&column));
            self.reads.columns.extend(others.cloned());
        }
        !columns.is_empty()
    }

    /// Notes that only those `entries` count whose `column` equals the operand.
    fn narrow(
        &self,
        entries: &mut InstanceSet,
        column: Definition<'s>,
        operand: &Operand<'_>,
        frame: Frame<'_>,
    ) {
        let values = match operand {
            Operand::Probe(probe, filed_by) => return self.link(entries, column, probe, filed_by),
            Operand::Nothing => Some(ConstantValues::Nothing),
            Operand::Constant(expr) if !can_tell_values(column, expr.kind()) => None,
            Operand::Constant(Expr::Literal(text)) if is_identityref(column) => {
                identity_named(self.schema, frame.xpath, text).map(ConstantValues::Identity)
            }
            // The dummy that stands for a leaf in its own `when` equals the empty text.
            Operand::Constant(Expr::Literal(text)) if !text.is_empty() => {
                Some(ConstantValues::Text(text.clone()))
            }
            // Beyond 2^53, several integers equal one number.
            Operand::Constant(Expr::Number(number)) if number.abs() < 2_f64.powi(53) => {
                Some(ConstantValues::Text(format_number(*number)))
            }
            Operand::Constant(_) | Operand::Unknown => None,
        };
        if let Some(values) = values {
            restrict(entries, column, values);
        }
    }

    /// Notes that only those `entries` count whose `column` is derived so, and gives the column if it
    /// can be looked up.
    fn narrow_by_identity(
        &mut self,
        entries: &mut InstanceSet,
        column: Definition<'s>,
        derivation: Option<Derivation>,
    ) -> Option<(NodeId, FiledBy)> {
        if let Some(derivation) = derivation {
            restrict(entries, column, ConstantValues::Derived(derivation));
        }
        let indexed = (is_identityref(column) && is_indexable(column))
            .then_some((column.id(), FiledBy::Text));
        // The index says which identities are in use, so even a key needs one.
        self.reads.columns.extend(indexed.clone());
        indexed
    }

    fn link(
        &self,
        entries: &mut InstanceSet,
        column: Definition<'s>,
        probe: &InstanceSet,
        probe_filed_by: &FiledBy,
    ) {
        let probe_node = self.schema.node(probe.node);
        // As a string, an identity has a prefix in place of its module, and a dummy has a text.
        let compares_filed_texts = *probe_filed_by == FiledBy::Text
            || !self.may_be_altered(column)
                && [column, probe_node].iter().all(|it| !it.ty().is_some_and(may_be_identity));
        let tells_hosts_apart = lineage(self.schema.node(self.host.node)).any(|node| {
            self.schema.is_multiple(node.id())
                && (entries.scope + 1..=probe.scope).contains(&depth(node))
        });
        if compares_filed_texts
            && tells_hosts_apart
            && !probe.inside
            && is_indexable(probe_node)
            && is_indexable(column)
            && entries.links.len() < MAX_NARROWINGS
        {
            entries.links.push(Link {
                list: entries.node,
                column: column.id(),
                probe: probe.node,
                probe_filed_by: probe_filed_by.clone(),
                probe_scope: probe.scope,
            });
        }
    }

    /// The index that can tell whether a change to `set` leaves the answer to `question` as it was,
    /// because an instance like the changed one is still there, or was there before. The set is what
    /// the searched `steps` of a path reach.
    pub(super) fn index_of_likes(
        &self,
        set: &InstanceSet,
        steps: &[Step],
        question: &Question<'_>,
    ) -> Option<FiledBy> {
        let node = self.schema.node(set.node);
        let below_scope = |node| lineage(node).take_while(|&it| depth(it) > set.scope);
        let lists = |node| below_scope(node).filter(|it| self.schema.is_multiple(it.id()));
        let way = steps.get(steps.len().checked_sub(below_scope(node).count())?..)?;
        let is_exactly_indexed = !set.inside
            && way.iter().all(|step| step.predicates.is_empty())
            && !self.has_implicit_instances(set)
            && !below_scope(node).any(|it| self.may_be_altered(it));
        let has_many_hosts = lists(self.schema.node(self.host.node)).next().is_some();
        let innermost = lists(node).next().filter(|_| is_exactly_indexed && has_many_hosts)?;
        let is_unique = lists(node).count() == 1 && key_columns(innermost)[..] == [node.id()];
        // In a union, an identity and a string may have one text.
        let has_plain_text = is_identityref(node) || !node.ty().is_none_or(may_be_identity);
        match question {
            Question::Existence if !may_be_implicit(node) => Some(FiledBy::Existence),
            Question::Equality(..) | Question::Derivation(_) if has_plain_text && !is_unique => {
                Some(FiledBy::Text)
            }
            _ => None,
        }
    }
}

fn look_up_columns(
    list: Definition<'_>,
    conditions: &[&Expr],
    frame: Frame<'_>,
) -> Vec<(NodeId, FiledBy)> {
    let equalities = shape::equalities(list, conditions, frame.names);
    let usable = equalities.filter(|it| can_tell_values(it.column, it.value.kind()));
    usable.take(2 * MAX_NARROWINGS).map(|it| (it.column.id(), FiledBy::Text)).collect()
}

fn restrict(entries: &mut InstanceSet, column: Definition<'_>, values: ConstantValues) {
    if is_indexable(column) && entries.restrictions.len() < MAX_NARROWINGS {
        entries.restrictions.push(Restriction { list: entries.node, column: column.id(), values });
    }
}

/// A leaf-list's defaults come and go with entries of any value.
fn is_indexable(leaf: Definition<'_>) -> bool {
    match leaf.kind() {
        NodeKind::LeafList => leaf.defaults().is_empty(),
        kind => kind == NodeKind::Leaf,
    }
}

fn is_in_every_entry(list: Definition<'_>, node: Definition<'_>) -> bool {
    lineage(node).take_while(|&it| it != list).all(|it| {
        let is_unconditional = it.all_whens().next().is_none() && it.cases().next().is_none();
        it.is_key() || is_unconditional && (may_be_implicit(it) || it.is_mandatory())
    })
}
