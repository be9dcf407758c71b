//! The rules for what a leafref, a key, a `unique` or a default may refer to.

use rustc_hash::FxHashSet;

use super::features::FeatureComparison;
use crate::compile::Compiler;
use crate::compile::assemble::Leaf;
use crate::compile::draft::Trail;
use crate::compile::link::Binding;
use crate::value::{Kind, Leafref, Selector, Value};
use crate::{Diagnostic, Keyword, ModuleId, Node, NodeKind, Schema, Severity, Statement, Status};

impl<'a> Compiler<'a> {
    /// RFC 7950 sections 7.21.2, 9.9 and 9.9.2.
    pub(in crate::compile) fn check_leafrefs(&mut self, schema: &Schema, leaves: &[Leaf<'a>]) {
        let mut features = FeatureComparison::new(self.linked);
        for leaf in leaves.iter().filter(|leaf| leaf.typed.leafref_modules.is_some()) {
            let node = schema.node(leaf.id);
            let at = leaf.type_statement.find(Keyword::Path).unwrap_or(leaf.type_statement);
            if !self.linked.unit_of(at).is_requested || !self.report.has_room(Severity::Warning) {
                continue;
            }
            for member in node.ty().into_iter().flat_map(|ty| ty.members()) {
                let Kind::Leafref(leafref @ Leafref { target: Some(target), .. }) = &member.kind
                else {
                    continue;
                };
                let target = schema.node(target.node);
                self.check_node_status(at, leaf.trail, node, target);
                if let Some(key) = key_tested_twice(leafref, node.module_id()) {
                    let message = format!("this path tests the key `{key}` twice");
                    self.warn(at, leaf.trail, Diagnostic::warning(message));
                }
                if let Some(condition) = features.lacking(&self.definitions, node, target) {
                    let (name, target, condition) = (node.name(), target.name(), condition.text());
                    let warning = Diagnostic::warning(format!(
                        "`{name}` refers to `{target}`, but lacks its `if-feature \"{condition}\"`"
                    ));
                    self.warn(at, leaf.trail, warning);
                }
            }
        }
    }

    /// RFC 7950 sections 7.6.4, 7.7, 7.21.2 and 9.13.
    pub(in crate::compile) fn check_default(
        &mut self,
        node: Node<'_>,
        leaf: &Leaf<'a>,
        value: &Value,
    ) {
        let schema = node.schema();
        let identity = match value {
            Value::Identity(identity) => Some(schema.identity(identity.id)),
            _ => None,
        };
        let says = |keyword| identity?.statement()?.value_of(keyword);
        let is_own = identity.is_some_and(|it| it.module == node.module_id());
        let theirs = says(Keyword::Status).filter(|_| is_own).map(Status::from_argument);
        let problem = match value {
            Value::Enum(member) if member.is_conditional => CONDITIONAL.to_owned(),
            Value::Bits(bits) if bits.iter().any(|bit| bit.is_conditional) => {
                CONDITIONAL.to_owned()
            }
            Value::Identity(_) if says(Keyword::IfFeature).is_some() => CONDITIONAL.to_owned(),
            Value::Identity(_) if theirs > Some(inherited_status(node, |_| true)) => {
                format!("is {}, while its leaf is not", theirs.unwrap_or_default().as_str())
            }
            Value::Instance(instance)
                if instance.steps.iter().any(|step| {
                    let entries = schema.node(step.node);
                    matches!(step.selector, Selector::Position(_))
                        && entries.kind() == NodeKind::LeafList
                        && entries.is_config()
                }) =>
            {
                "names a leaf-list's entry by its position, and not by its value".to_owned()
            }
            Value::Instance(instance)
                if node.is_config()
                    && node.ty().is_some_and(|ty| ty.requires_instance())
                    && instance.steps.iter().any(|step| !schema.node(step.node).is_config()) =>
            {
                "leads from configuration to state data".to_owned()
            }
            _ => return,
        };
        let written = leaf.defaults.first().filter(|_| !leaf.inherits_default);
        let warning = Diagnostic::warning(format!("the default `{value}` {problem}"));
        self.warn(*written.unwrap_or(&leaf.type_statement), leaf.trail, warning);
    }

    /// Checks the prefix with which `at` names a node that was found by its name alone.
    pub(in crate::compile) fn check_prefix(
        &mut self,
        at: Statement<'a>,
        trail: Trail,
        prefix: Option<&str>,
        node: Node<'_>,
    ) {
        let Some(written) = prefix else { return };
        // In a grouping, the module's own names are those of whoever uses it.
        let fits = |module| module == node.module_id() || module == self.linked.unit_of(at).id;
        let message = match self.linked.binding(at, prefix) {
            Binding::Unit(unit) if !fits(unit.id) => {
                let (name, module) = (node.name(), unit.source().name());
                format!("`{name}` is not a node of `{module}`, so its prefix cannot be `{written}`")
            }
            // For a key, this is an error already.
            Binding::Unknown if at.keyword() != Keyword::Key => {
                format!("no import has the prefix `{written}`")
            }
            _ => return,
        };
        self.warn(at, trail, Diagnostic::warning(message));
    }

    /// RFC 7950 section 7.20.2, for an `if-feature` that a `uses` or a `refine` gave to a key.
    pub(in crate::compile) fn check_key_features(
        &mut self,
        at: Statement<'a>,
        trail: Trail,
        key: Node<'_>,
    ) {
        if key.if_feature_statements().any(|condition| condition.source().is_yang_1_1()) {
            let message = format!("the key `{}` cannot have an `if-feature`", key.name());
            self.warn(at, trail, Diagnostic::warning(message));
        }
    }

    pub(in crate::compile) fn check_node_status(
        &mut self,
        at: Statement<'a>,
        trail: Trail,
        referrer: Node<'_>,
        target: Node<'_>,
    ) {
        if let Some(message) = status_breach(referrer, target) {
            self.warn(at, trail, Diagnostic::warning(message));
        }
    }
}

const CONDITIONAL: &str = "cannot depend on an `if-feature`";

/// RFC 7950 section 7.21.2: within a module, nothing may rest on what is to go before it does.
pub(in crate::compile) fn status_breach(referrer: Node<'_>, target: Node<'_>) -> Option<String> {
    let theirs = inherited_status(target, |node| node.module_id() == referrer.module_id());
    if target.module_id() != referrer.module_id() || theirs == Status::Current {
        return None;
    }
    let ours = inherited_status(referrer, |_| true);
    (ours < theirs).then(|| {
        let (ours, theirs, kind) = (ours.as_str(), theirs.as_str(), target.kind());
        format!("a {ours} definition refers to the {theirs} {kind} `{}`", target.name())
    })
}

/// The furthest status of those among a node and its ancestors that count.
fn inherited_status(node: Node<'_>, counts: impl Fn(&Node<'_>) -> bool) -> Status {
    let lineage = std::iter::once(node).chain(node.ancestors());
    lineage.filter(counts).map(Node::status).max().unwrap_or_default()
}

fn key_tested_twice(leafref: &Leafref, own_module: ModuleId) -> Option<&str> {
    leafref.path.as_path()?.steps.iter().find_map(|step| {
        let mut tested = FxHashSet::default();
        let mut keys = step.predicates.iter().filter_map(|predicate| {
            predicate.as_equality()?.0.as_path()?.steps.first()?.child_name()
        });
        let repeated =
            keys.find(|&(module, name)| !tested.insert((module.unwrap_or(own_module), name)));
        repeated.map(|(_, name)| name)
    })
}
