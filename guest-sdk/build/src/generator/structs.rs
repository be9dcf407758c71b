//! The structs of containers, list entries, inputs, outputs and notifications, and of keys.

use wasil_yang::{Node, NodeKind};

use super::Generator;
use super::code::{doc, indent};
use super::fields::{Field, Holds, describe, initialisers};
use super::leaves::invocation;
use super::names::{Case, Scope};
use super::view::View;

impl<'s> Generator<'s> {
    pub(super) fn structure(&mut self, node: Node<'s>, view: View) {
        let item = self.content(node, view);
        let (name, fields) = (&item.name, self.fields(node, view, &item.module));
        let has_defaults = fields.iter().any(|field| matches!(field.holds, Holds::Defaulted(_)));

        let declarations: String =
            fields.iter().map(|it| format!("{}pub {}: {},\n", it.doc, it.name, it.ty())).collect();
        let mut items = vec![format!(
            "{}#[derive(Clone, Debug, {}PartialEq, Eq)]\npub struct {name} {{\n{}}}\n",
            describe(node),
            if has_defaults { "" } else { "Default, " },
            indent(&declarations),
        )];
        if has_defaults {
            items.push(default_impl(name, &braced("Self", &initialisers(&fields, Field::default))));
        }
        if view.is_received(node) {
            let value = braced("Self", &initialisers(&fields, Field::decode));
            let element = if fields.is_empty() { "_" } else { "element" };
            let head =
                format!("fn decode({element}: wasil_sdk::Element<'_>) -> wasil_sdk::Result<Self>");
            items.push(implement(
                &format!("wasil_sdk::Decode for {name}"),
                &head,
                &format!("Ok({value})"),
            ));
        }
        if view.is_sent(node) {
            let pushes = fields.iter().map(|field| field.encode(&format!("&self.{}", field.name)));
            items.push(encode_impl(name, &pushes.collect::<String>()));
        }
        if node.kind() == NodeKind::Notification {
            items.extend(self.send_method(node, name));
        }
        self.code.add(&item.module, items.join("\n"));
    }

    fn send_method(&self, notification: Node<'s>, name: &str) -> Option<String> {
        let constant = self.layout.constant(notification, View::State)?;
        let (parameter, keys) =
            match self.layout.nearest_keys(notification.ancestors()).seen_from(&constant.module) {
                none if none == "()" => (String::new(), "&()"),
                keys => (format!(", keys: &{keys}"), "keys"),
            };
        let head = format!(
            "/// Sends it. From a transaction's handler, it goes out only if that commits.\n\
             pub fn send(&self{parameter}) -> wasil_sdk::Result"
        );
        Some(implement(name, &head, &format!("{}.send({keys}, self)", constant.name)))
    }

    /// A list's own keys have their names, and those of the lists above it their list's too.
    pub(super) fn keys(&mut self, list: Node<'s>) {
        let Some(item) = self.layout.own_keys(list).cloned() else { return };
        let mut scope = Scope::default();
        let mut fields = Vec::new();
        for holder in std::iter::once(list).chain(list.ancestors()) {
            let prefix = if holder == list { "" } else { holder.name() };
            let name = |key: Node<'_>| format!("{prefix} {}", key.name());
            let named = holder.keys().map(|key| (key, scope.claim(Case::Snake, &[name(key)])));
            fields.splice(0..0, named.collect::<Vec<_>>());
        }
        let mut body = String::new();
        for (index, (key, name)) in fields.into_iter().enumerate() {
            let ty = self.leaf_type(key).seen_from(&item.module);
            body += &format!("{}{index} {name}: {ty},\n", doc(key.description()));
        }
        let description = format!("The keys that lead to an entry of `{}`.", list.path());
        self.code.add(&item.module, invocation("keys", Some(&description), &item.name, &body));
    }
}

/// `head { body }` on several lines, without the last line's end.
pub fn braced(head: &str, body: &str) -> String {
    format!("{head} {{\n{}}}", indent(body))
}

/// An `impl` with one function.
pub fn implement(what: &str, head: &str, body: &str) -> String {
    braced(&format!("impl {what}"), &braced(head, body)) + "\n"
}

pub fn default_impl(name: &str, value: &str) -> String {
    implement(&format!("Default for {name}"), "fn default() -> Self", value)
}

pub fn encode_impl(name: &str, pushes: &str) -> String {
    let what = format!("wasil_sdk::Encode for {name}");
    if pushes.is_empty() {
        return format!("impl {what} {{}}\n");
    }
    implement(&what, "fn children(&self, tree: &mut wasil_sdk::Tree)", pushes)
}
