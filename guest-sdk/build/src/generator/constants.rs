//! The constants that name schema nodes and features.

use std::iter::once;

use wasil_yang::{Keyword, Node, NodeKind};

use super::code::{self, doc};
use super::fields::describe;
use super::layout::FEATURES;
use super::view::{View, wire_name};
use super::{Declared, Generator};

impl<'s> Generator<'s> {
    pub(super) fn constant(&mut self, node: Node<'s>, view: View) {
        let Some(constant) = self.layout.constant(node, view).cloned() else { return };
        let kind = match (view, node.kind()) {
            (_, NodeKind::Rpc | NodeKind::Action) => "Operation",
            (_, NodeKind::Notification) => "Notification",
            (View::Config, NodeKind::LeafList) => "ConfigLeafList",
            (View::Config, _) => "Config",
            (View::State, NodeKind::List | NodeKind::LeafList) => "StateList",
            (View::State, _) => "State",
        };
        let holders =
            if node.kind().is_operation() { node.children().collect() } else { vec![node] };
        let content: Vec<_> = holders.into_iter().map(|it| self.content(it, view)).collect();
        // An edit is about one entry, while a request for state is about all of a parent's.
        let itself = Some(node).filter(|_| view == View::Config);
        let keys = self.layout.nearest_keys(itself.into_iter().chain(node.ancestors()));

        let types = content.iter().chain([&keys]).map(|item| item.seen_from(&constant.module));
        let item = format!(
            "{}pub const {}: wasil_sdk::node::{kind}<{}> =\n    wasil_sdk::node::{kind}::new({:?});\n",
            describe(node),
            constant.name,
            types.collect::<Vec<_>>().join(", "),
            template(node),
        );
        self.code.add(&constant.module, item);

        let declared = Declared {
            constant: constant.seen_from(&[]),
            content: content.iter().map(|item| item.seen_from(&[])).collect(),
            keys: keys.seen_from(&[]),
        };
        self.declared.insert((node.id(), view), declared);
    }

    pub(super) fn features(&mut self) {
        let path = [code::root(), vec![FEATURES.to_owned()]].concat();
        for module in self.schema.implemented_modules() {
            for feature in &module.features {
                let (module, name) = (module.name.as_str(), feature.name.as_str());
                let names = [name.to_owned(), format!("{module} {name}")];
                let item = format!(
                    "{}pub const {}: wasil_sdk::schema::Feature =\n    \
                     wasil_sdk::schema::Feature::new({module:?}, {name:?});\n",
                    doc(feature.statement.get().value_of(Keyword::Description)),
                    self.layout.claim_constant(&path, &names).name,
                );
                self.code.add(&path, item);
            }
        }
    }
}

/// The node's schema path with the names of the keys, as in `/m:ports/port[name]/mtu`.
fn template(node: Node<'_>) -> String {
    let on_path = |step: &Node<'_>| step.parent().is_some() && !step.kind().is_choice_or_case();
    once(node).chain(node.ancestors()).filter(on_path).fold(String::new(), |below, step| {
        let keys: String = step.keys().map(|key| format!("[{}]", key.name())).collect();
        format!("/{}{keys}{below}", wire_name(step))
    })
}
