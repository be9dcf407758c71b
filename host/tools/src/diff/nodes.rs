//! Changes to schema nodes.

use std::collections::HashMap;

use wasil_yang::{Must, Node, NodeKind, When};

use super::{Comparison, MAY_SHRINK, Verdict};
use crate::one_line;

impl<'s> Comparison<'s> {
    /// Compares all that is below two nodes. `scope` goes before the path of each.
    pub(super) fn children(&mut self, old: Node<'s>, new: Node<'s>, scope: &str) {
        let name = |node: Node<'s>| (node.module_id(), node.name());
        let mut unmatched: HashMap<_, _> = new.children().map(|it| (name(it), it)).collect();
        let mut last_position: HashMap<_, Node<'_>> = HashMap::new();
        let positions: HashMap<_, _> = new.children().map(Node::id).zip(0..).collect();
        for before in old.children() {
            let Some(after) = unmatched.remove(&name(before)) else {
                self.each_own(before, scope, |this, node| {
                    this.note(Verdict::Breaking, format!("{} removed", node.kind()));
                });
                continue;
            };
            if self.is_ours(before) {
                self.subject = format!("{scope}{}", before.path());
                if before.kind().is_data()
                    && let Some(earlier) = last_position.insert(before.module_id(), after)
                    && positions.get(&earlier.id()) > positions.get(&after.id())
                {
                    self.note(Verdict::Breaking, format!("moved before `{}`", earlier.name()));
                }
                self.node(before, after);
            }
            if before.kind() == after.kind() {
                self.children(before, after, scope);
            }
        }
        for added in new.children().filter(|&it| unmatched.contains_key(&name(it))) {
            self.each_own(added, scope, Self::added);
        }
    }

    /// Whether this module decides what the node is.
    fn is_ours(&self, node: Node<'_>) -> bool {
        let module = node.module_id();
        let is_in_both =
            [self.old, self.new].iter().all(|it| it.loaded.schema().get_module(module).is_some());
        module == self.old.module.id
            || (is_in_both
                && [self.old, self.new].iter().any(|it| it.module.deviates.contains(&module)))
    }

    /// Visits the outermost nodes of ours in a subtree.
    fn each_own(&mut self, node: Node<'s>, scope: &str, visit: fn(&mut Self, Node<'s>)) {
        if self.is_ours(node) {
            self.subject = format!("{scope}{}", node.path());
            return visit(self, node);
        }
        node.children().for_each(|child| self.each_own(child, scope, visit));
    }

    fn added(&mut self, node: Node<'s>) {
        if self.burdens_old_clients(node) {
            self.note(Verdict::Breaking, format!("mandatory {} added", node.kind()));
        } else {
            self.note(Verdict::Compatible, format!("{} added", node.kind()));
        }
    }

    /// Whether a new node is mandatory, other than under a new feature.
    fn burdens_old_clients(&self, node: Node<'_>) -> bool {
        let has =
            |module: &wasil_yang::Module, name| module.features.iter().any(|it| it.name == name);
        let is_new_feature = node
            .if_features()
            .map(|condition| condition.split([' ', '\n', '\t', '(', ')', ':']))
            // With `or` or `not`, the node may be there although the new feature is off.
            .filter(|words| !words.clone().any(|word| matches!(word, "or" | "not")))
            .flatten()
            .any(|name| has(self.new.module, name) && !has(self.old.module, name));
        let is_container = node.kind() == NodeKind::Container;
        node.is_mandatory_node()
            && !is_new_feature
            && (!is_container || node.children().any(|child| self.burdens_old_clients(child)))
    }

    fn node(&mut self, old: Node<'s>, new: Node<'s>) {
        self.value("kind", old.kind(), new.kind(), false);
        if old.kind() != new.kind() {
            return;
        }
        let config = |node: Node<'_>| node.parent().map(Node::is_config);
        if config(old) == config(new) {
            let is_compatible = new.is_config() && !new.is_mandatory_node();
            self.value("config", old.is_config(), new.is_config(), is_compatible);
        }
        self.value("mandatory", old.is_mandatory(), new.is_mandatory(), old.is_mandatory());
        self.value("presence", old.is_presence(), new.is_presence(), false);
        self.value("ordered-by", ordered_by(old), ordered_by(new), false);
        self.value("key", keys(old), keys(new), false);
        self.status(old.status(), new.status());
        self.addable("default", defaults(old).as_deref(), defaults(new).as_deref());
        self.addable("units", old.units(), new.units());
        if let (Some(old), Some(new)) = (old.ty(), new.ty()) {
            self.types(old, new);
        }
        self.constraints(old, new);
        self.documentation("description", old.description(), new.description());
        self.documentation("reference", old.reference(), new.reference());
        self.members("extension", extensions(old), extensions(new), [Verdict::Compatible; 2]);
    }

    fn constraints(&mut self, old: Node<'s>, new: Node<'s>) {
        let (was, is) = (old.min_elements(), new.min_elements());
        self.value("min-elements", was, is, is < was);
        let (was, is) = (old.max_elements(), new.max_elements());
        let bound = |max: Option<u32>| max.map_or("unbounded".to_owned(), |max| max.to_string());
        self.value(
            "max-elements",
            bound(was),
            bound(is),
            is.unwrap_or(u32::MAX) > was.unwrap_or(u32::MAX),
        );

        // Expressions are compared as parsed, so that spacing and prefixes do not count.
        let musts = |ours: Node<'s>, theirs: Node<'s>| {
            let is_kept = move |must: &Must| {
                theirs.musts().iter().any(|it| it.xpath.root() == must.xpath.root())
            };
            ours.musts().iter().filter(move |must| !is_kept(must)).map(Must::text)
        };
        self.members("must", musts(old, new), musts(new, old), MAY_SHRINK);
        let whens = |ours: Node<'s>, theirs: Node<'s>| {
            let is_kept = move |when: &When| {
                theirs.whens().iter().any(|it| it.xpath.root() == when.xpath.root())
            };
            ours.whens().iter().filter(move |when| !is_kept(when)).map(When::text)
        };
        self.members("when", whens(old, new), whens(new, old), MAY_SHRINK);
        self.members("unique", uniques(old), uniques(new), MAY_SHRINK);

        let conditions = |node: Node<'s>| {
            let own_prefix = format!("{}:", node.module().prefix);
            node.if_features().map(move |it| one_line(it).replace(&own_prefix, ""))
        };
        let removed = Verdict::compatible_if(!new.is_mandatory_node());
        self.members("if-feature", conditions(old), conditions(new), [Verdict::Breaking, removed]);
    }
}

fn ordered_by(node: Node<'_>) -> &'static str {
    if node.is_user_ordered() { "user" } else { "system" }
}

fn keys(list: Node<'_>) -> String {
    format!("\"{}\"", list.keys().map(Node::name).collect::<Vec<_>>().join(" "))
}

fn defaults(node: Node<'_>) -> Option<String> {
    let case = node.default_case().map(|case| case.name().to_owned());
    let all: Vec<_> = node.defaults().iter().map(ToString::to_string).chain(case).collect();
    (!all.is_empty()).then(|| all.join(", "))
}

fn uniques(list: Node<'_>) -> impl Iterator<Item = String> {
    list.uniques().iter().map(move |unique| {
        let start = list.path().len() + 1;
        let mut leaves: Vec<_> = unique
            .leaves
            .iter()
            .map(|&id| list.schema().node(id).path().split_off(start))
            .collect();
        leaves.sort();
        leaves.join(" ")
    })
}

fn extensions(node: Node<'_>) -> impl Iterator<Item = String> {
    node.extensions().iter().map(|it| {
        one_line(&format!("{}:{} {}", it.module_name, it.name(), it.argument().unwrap_or_default()))
    })
}
