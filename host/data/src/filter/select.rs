//! Applying a filter to a tree.

use std::collections::BTreeMap;

use wasil_yang::NodeId;

use super::{AttributeMatch, ContentMatch, Filter, Selector, unmodelled};
use crate::meter;
use crate::path::Step;
use crate::tree::{Any, Cursor, Key, List, Node, Tree};
use crate::view::View;

impl Filter {
    /// What the filter selects of what `view` shows of `tree`. An entry whose keys the filter gives
    /// is looked up, not searched for.
    pub fn apply(&self, view: &View<'_>, tree: &Tree) -> Tree {
        select(view, &Cursor::new(tree.clone()), &[&self.root]).unwrap_or_default()
    }
}

/// The union of what `selectors` select of the node at `at`.
fn select(view: &View<'_>, at: &Cursor, selectors: &[&Selector]) -> Option<Node> {
    meter::spend(selectors.len()).ok()?;
    let view = view.enter(at)?;
    let holds = |selector: &&Selector| {
        has_attributes(at.node(), &selector.attributes)
            && selector.matches.iter().all(|test| matched(&view, at, test).is_some())
    };
    let selectors: Vec<_> = selectors.iter().copied().filter(holds).collect();
    if selectors.is_empty() {
        return None;
    }
    if selectors.iter().any(|selector| selector.everything) {
        return view.entered_subtree(at);
    }
    if let Some(content) = at.node().as_any() {
        let filters: Vec<_> = selectors.iter().filter_map(|it| it.unmodelled.as_ref()).collect();
        let content = content.to_xml(view.schema, view.schema.node(at.id()?).namespace());
        meter::spend(unmodelled::size(&content)).ok()?;
        let selected = unmodelled::select(&content, &filters)?;
        return view.entered_subtree(at).map(|_| Node::any(Any::Xml(selected)));
    }

    let mut below: BTreeMap<NodeId, Vec<&Selector>> = BTreeMap::new();
    for child in selectors.iter().flat_map(|selector| &selector.children) {
        below.entry(child.id).or_default().push(child);
    }
    let children = below.iter().filter_map(|(&id, selectors)| {
        let child = view.child(at, id)?;
        let selected = match child.as_list() {
            Some(list) => select_entries(&view, at, id, list, selectors),
            None => select(&view, &at.adopt(Step::new(id), child.clone()), selectors),
        };
        Some((id, selected?))
    });
    let children: Vec<_> = children.collect();
    (!children.is_empty()).then(|| view.rebuild(at, children))
}

fn select_entries(
    view: &View<'_>,
    parent: &Cursor,
    id: NodeId,
    list: &List,
    selectors: &[&Selector],
) -> Option<Node> {
    let mut by_key: BTreeMap<&Key, Vec<&Selector>> = BTreeMap::new();
    let mut for_all = Vec::new();
    for &selector in selectors {
        match &selector.key {
            Some(key) => by_key.entry(key).or_default().push(selector),
            None => for_all.push(selector),
        }
    }
    let mut selected = list.emptied();
    let mut visit = |key: &Key, entry: &Node| {
        let selectors = [&for_all[..], by_key.get(key).map_or(&[], Vec::as_slice)].concat();
        let at = parent.adopt(Step::entry(id, key.clone()), entry.clone());
        if let Some(entry) = select(view, &at, &selectors) {
            selected.insert(key.clone(), entry);
        }
    };
    if for_all.is_empty() {
        let mut found: Vec<_> = by_key.keys().filter_map(|&it| Some((it, list.get(it)?))).collect();
        found.sort_by(|a, b| list.compare(a.0, b.0));
        found.into_iter().for_each(|(key, entry)| visit(key, entry));
    } else {
        let entries = list.iter().take_while(|_| meter::spend(1).is_ok());
        entries.for_each(|(key, entry)| visit(key, entry));
    }
    (!selected.is_empty()).then(|| Node::list(selected))
}

/// The leaf or leaf-list entry that passes `test`, if the reader may see it.
fn matched(view: &View<'_>, at: &Cursor, test: &ContentMatch) -> Option<Cursor> {
    let child = view.child(at, test.id)?;
    let (step, node) = match child.as_list() {
        Some(list) => {
            let key = Key::from(test.value.clone());
            (Step::entry(test.id, key.clone()), list.get(&key)?.clone())
        }
        None if child.value() == Some(&test.value) => (Step::new(test.id), child),
        None => return None,
    };
    let found = at.adopt(step, node);
    view.enter(&found)?;
    has_attributes(found.node(), &test.attributes).then_some(found)
}

fn has_attributes(node: &Node, tests: &[AttributeMatch]) -> bool {
    tests.iter().all(|test| node.meta().is_some_and(|meta| meta.annotations.contains(test)))
}
