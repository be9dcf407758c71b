//! Keeping a sub-agent's copy of the trees up to date, at a cost that follows the change.

use std::collections::BTreeMap;

use wasil_data::{Diff, Edit, Payload, Tree};
use wasil_instrumentation::Visibility;
use wasil_yang::{NodeId, Schema};

use crate::wire::Xml;
use crate::wire::schema::Slot;

/// The trees of which the sub-agent holds all that it may see.
#[derive(Default)]
pub(super) struct Mirror(BTreeMap<Slot, Tree>);

impl Mirror {
    /// The message, if one is needed, that puts each tree in its slot. With each comes the slot
    /// that it is likely to differ least from.
    pub fn update(
        &mut self,
        schema: &Schema,
        visibility: &Visibility,
        trees: impl IntoIterator<Item = (Slot, Slot, Tree)>,
    ) -> Option<Xml> {
        let mut is_needed = false;
        let message = Xml::of("w:mirror", |xml| {
            for (slot, nearest, mut tree) in trees {
                tree.retain_children(|id| visibility.may_read(id));
                let (base, change) = self.route(schema, visibility, slot, nearest, &tree);
                self.0.insert(slot, tree);
                if base == Some(slot) && change.is_empty() {
                    continue;
                }
                is_needed = true;
                xml.nest("tree", |xml| {
                    xml.leaf("name", slot.name());
                    xml.leaves("base", base.map(Slot::name));
                    if !change.is_empty() {
                        xml.data("change", &change.to_xml(schema));
                    }
                });
            }
        });
        is_needed.then_some(message)
    }

    pub fn end_transaction(&mut self) {
        self.0.retain(|slot, _| slot.is_datastore());
    }

    /// A slot to start from, and the edit that leads from there to `tree`.
    fn route(
        &self,
        schema: &Schema,
        visibility: &Visibility,
        slot: Slot,
        nearest: Slot,
        tree: &Tree,
    ) -> (Option<Slot>, Edit) {
        let held = |slot| self.0.get_key_value(&slot);
        if let Some((&same, _)) =
            held(slot).into_iter().chain(&self.0).find(|it| shares_all(it.1, tree))
        {
            return (Some(same), Edit::default());
        }
        let base = held(nearest).or(held(Slot::Running));
        let old = base.map(|(_, tree)| tree.clone()).unwrap_or_default();
        let mut edit = Diff::new(&old, tree).to_edit(schema);
        conceal(&mut edit, NodeId::ROOT, visibility);
        (base.map(|(&slot, _)| slot), edit)
    }
}

fn shares_all(a: &Tree, b: &Tree) -> bool {
    let (a, b) = (a.children(), b.children());
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0 && a.1.ptr_eq(&b.1))
}

/// Takes out of an edit of the node `id` what the sub-agent may not see, and the steps that led
/// only there.
fn conceal(edit: &mut Edit, id: NodeId, visibility: &Visibility) {
    if visibility.may_read_all(id) {
        return;
    }
    edit.content = visibility.prune(id, &edit.content);
    edit.items.retain_mut(|item| {
        let Payload::Data(inner) = &mut item.payload else { return false };
        let only_leads_on = !inner.items.is_empty() && item.position.is_none();
        visibility.may_read(item.step.id) && {
            conceal(inner, item.step.id, visibility);
            !(only_leads_on && inner.items.is_empty())
        }
    });
}
