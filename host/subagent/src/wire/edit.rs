//! The `<edit>` list of a transaction or a hook.

use wasil_data::diff::changes;
use wasil_data::{Cursor, Node, Path, Result, Step};
use wasil_instrumentation::{DefaultsInUse, EditCall, EditOperation, NodeEdit, Visibility};
use wasil_yang::Schema;

use super::{Field, Names, Xml, data, name_of};

const OPERATIONS: &Names<EditOperation> = &[
    (EditOperation::Load, "load"),
    (EditOperation::Create, "create"),
    (EditOperation::Modify, "merge"),
    (EditOperation::Delete, "delete"),
];

/// How much of its nodes an edit carries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Detail {
    #[default]
    Whole,
    /// Of a modified node, only what differs.
    Changes,
    /// Nothing, since the sub-agent keeps a mirror of the trees.
    Mirror,
}

pub(super) const DETAILS: &Names<Detail> =
    &[(Detail::Whole, "whole"), (Detail::Changes, "changes"), (Detail::Mirror, "mirror")];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HookType {
    Set,
    PostSet,
    Transaction,
}

pub const HOOK_TYPES: &Names<HookType> = &[
    (HookType::Set, "set-hook"),
    (HookType::PostSet, "post-set-hook"),
    (HookType::Transaction, "transaction-hook"),
];

pub struct EditWriter<'a> {
    pub schema: &'a Schema,
    pub visibility: &'a Visibility,
    pub detail: Detail,
}

impl EditWriter<'_> {
    pub fn write(&self, xml: &mut Xml, calls: &[EditCall], hook: Option<HookType>) {
        for (id, EditCall { edit, .. }) in (1..).zip(calls) {
            xml.nest("edit", |xml| {
                xml.leaf("id", id);
                xml.leaf("operation", name_of(OPERATIONS, &edit.operation()));
                data::write_place(xml, self.schema, &edit.path());
                xml.leaves("hook-type", hook.map(|hook| name_of(HOOK_TYPES, &hook)));
                self.position(xml, edit);
                self.values(xml, edit);
            });
        }
    }

    fn position(&self, xml: &mut Xml, edit: &NodeEdit) {
        let is_new = edit.current().is_none() && self.schema.node(edit.id()).is_user_ordered();
        if is_new || edit.is_moved() {
            xml.nest("editvars", |xml| {
                let predecessor = edit.predecessor();
                let after = predecessor.as_ref().and_then(Cursor::step);
                xml.leaf("insert-op", if after.is_some() { "after" } else { "first" });
                if let Some(step) = after {
                    let keys = data::keys(self.schema, std::slice::from_ref(step));
                    xml.data("insert-val", &data::leaves(self.schema, keys));
                }
                xml.flag("move", edit.is_moved());
            });
        }
    }

    fn values(&self, xml: &mut Xml, edit: &NodeEdit) {
        let Some(step) = edit.cursor().step().filter(|_| self.detail != Detail::Mirror) else {
            return;
        };
        let mut sides =
            [edit.proposed(), edit.current()].map(|side| side.map(|it| it.node().clone()));
        if self.detail == Detail::Changes {
            sides = self.differences(step, sides);
        }
        for (name, node) in ["newval", "curval"].into_iter().zip(sides) {
            if let Some(node) = node {
                xml.data(
                    name,
                    &data::whole(self.schema, step, &self.visibility.prune(step.id, &node)),
                );
            }
        }
    }

    /// The new and the old version of a node, each without what the two have in common.
    fn differences(&self, step: &Step, sides: [Option<Node>; 2]) -> [Option<Node>; 2] {
        let [Some(new), Some(old)] = &sides else { return sides };
        if !new.is_branch() {
            return sides;
        }
        let mut parts = [(); 2].map(|()| Node::stub(self.schema, step));
        for change in changes(Some(old), Some(new)) {
            let children = self.differences(&change.step, [change.new, change.old]);
            for (part, child) in parts.iter_mut().zip(children) {
                child.into_iter().for_each(|child| part.put(self.schema, &change.step, child));
            }
        }
        parts.map(Some)
    }
}

/// An edit as a sub-agent with a mirror needs it.
#[derive(Clone, Debug)]
pub struct EditPlace {
    pub path: Path,
    operation: EditOperation,
    moved: bool,
}

impl EditPlace {
    pub fn read_all(message: &Field, schema: &Schema) -> Result<Vec<Self>> {
        let read = |edit: &Field| {
            Ok(Self {
                path: data::read_place(edit, schema)?,
                operation: edit.need("operation")?.one_of(OPERATIONS)?,
                moved: edit.get("editvars").is_some_and(|vars| vars.has("move")),
            })
        };
        message.all("edit").map(read).collect()
    }

    /// The edit between two trees; `None` if they do not have its node.
    pub fn between(&self, before: &Cursor, after: &Cursor) -> Option<NodeEdit> {
        self.found_by(|| before.descend(&self.path), || after.descend(&self.path))
    }

    /// The same for a node that the trees have only as a default.
    pub fn between_defaults(
        &self,
        schema: &Schema,
        before: &Cursor,
        after: &Cursor,
    ) -> Option<NodeEdit> {
        let find = |root| DefaultsInUse::find(schema, root, &self.path);
        self.found_by(|| find(before), || find(after))
    }

    fn found_by(
        &self,
        old: impl Fn() -> Option<Cursor>,
        new: impl Fn() -> Option<Cursor>,
    ) -> Option<NodeEdit> {
        match self.operation {
            EditOperation::Load => NodeEdit::between(None, new(), false).map(NodeEdit::loaded),
            EditOperation::Create => NodeEdit::between(None, new(), false),
            EditOperation::Modify => NodeEdit::between(Some(old()?), Some(new()?), self.moved),
            EditOperation::Delete => NodeEdit::between(old(), None, false),
        }
    }
}
