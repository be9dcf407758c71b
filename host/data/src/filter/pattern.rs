//! Paths with wildcards. They are written in names, so they outlive any one schema.

use wasil_yang::value::Context;
use wasil_yang::{NodeId, NodeKind, Schema};

use super::{ContentMatch, Filter, Selector};
use crate::meter;
use crate::model::{Definition, is_password};
use crate::path::Step;

/// The steps from the root to some nodes. With no steps it means everything.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PathPattern(pub Vec<PatternStep>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PatternStep {
    /// The children that have this name.
    Named {
        /// Without it, the name matches in every module.
        module: Option<String>,
        name: String,
        /// The keys that an entry must have, each a name and a value. One that is left out may be
        /// anything. The key of a leaf-list's entry has the leaf-list's own name.
        keys: Vec<(String, String)>,
    },
    /// Every child.
    AnyChild,
    /// Any number of levels, none included.
    AnyLevels,
}

impl PathPattern {
    /// The pattern that means what `path` does.
    pub fn of_path(schema: &Schema, path: &[Step]) -> Self {
        let named = |step: &Step| {
            let node = schema.node(step.id);
            let values = step.key.as_deref().unwrap_or_default();
            let keys = key_leaves(node).zip(values);
            PatternStep::Named {
                module: Some(node.module().name.to_string()),
                name: node.name().to_owned(),
                keys: keys.map(|(key, value)| (key.name().to_owned(), value.to_string())).collect(),
            }
        };
        Self(path.iter().map(named).collect())
    }
}

impl Filter {
    /// The filter that selects the subtrees which `patterns` match. What the schema lacks matches nothing.
    pub fn of_patterns(schema: &Schema, patterns: &[PathPattern]) -> Self {
        let mut root = Selector { everything: false, ..Selector::whole(NodeId::ROOT) };
        for selector in patterns.iter().filter_map(|it| selector_of(schema.root(), &it.0)) {
            root.everything |= selector.everything;
            root.children.extend(selector.children);
        }
        Self { root }
    }
}

/// What `steps` select at and below `node`. None if they can select nothing.
fn selector_of(node: Definition<'_>, steps: &[PatternStep]) -> Option<Selector> {
    meter::spend(1).ok()?;
    let is_done = steps.iter().all(|step| *step == PatternStep::AnyLevels);
    let children = if is_done { Vec::new() } else { children_of(node, steps) };
    (is_done || !children.is_empty()).then(|| Selector {
        everything: is_done,
        children,
        ..Selector::whole(node.id())
    })
}

fn children_of(node: Definition<'_>, steps: &[PatternStep]) -> Vec<Selector> {
    // A run of `AnyLevels` means no more than one, and must not deepen the recursion.
    let levels = steps.iter().take_while(|step| **step == PatternStep::AnyLevels).count();
    let Some((step, rest)) = steps[levels..].split_first() else { return Vec::new() };
    let mut selectors = Vec::new();
    for child in node.visible_children() {
        selectors.extend(matching(child, step, rest));
        selectors.extend(levels.checked_sub(1).and_then(|last| selector_of(child, &steps[last..])));
    }
    selectors
}

fn matching(node: Definition<'_>, step: &PatternStep, rest: &[PatternStep]) -> Option<Selector> {
    let PatternStep::Named { module, name, keys } = step else { return selector_of(node, rest) };
    if node.name() != name || module.as_ref().is_some_and(|it| node.module().name != it) {
        return None;
    }
    let test = |(name, text): &(String, String)| {
        // A reader who could test a password could guess it.
        let leaf = key_leaves(node).find(|key| key.name() == name && !is_password(*key))?;
        let value =
            leaf.ty()?.parse(text, &Context::text(node.schema(), &leaf.module_id())).ok()?;
        Some(ContentMatch { id: leaf.id(), value, attributes: Vec::new() })
    };
    let mut matches = keys.iter().map(test).collect::<Option<Vec<_>>>()?;
    let given =
        |leaf: Definition<'_>| Some(matches.iter().find(|it| it.id == leaf.id())?.value.clone());
    let key = if matches.is_empty() { None } else { key_leaves(node).map(given).collect() };
    matches.retain(|test| test.id != node.id());
    Some(Selector { key, matches, ..selector_of(node, rest)? })
}

/// The leaves whose values name an entry of `node`.
fn key_leaves(node: Definition<'_>) -> impl Iterator<Item = Definition<'_>> {
    node.keys().chain((node.kind() == NodeKind::LeafList).then_some(node))
}
