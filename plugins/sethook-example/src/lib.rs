//! A set hook that adds edits to the transaction that changes `/trigger`.

use wasil_sdk::{Change, Edit, EditOperation, Editor, Plugin, Registrar, Result};

use yang::interfaces::{InterfaceKeys, interface};

wasil_sdk::plugin!(Triggers);

struct Triggers;

impl Plugin for Triggers {
    fn init(on: &mut Registrar<Self>) -> Result<Self> {
        on.set_hook(yang::TRIGGER, Self::trigger)?;
        Ok(Self)
    }
}

impl Triggers {
    fn trigger(&mut self, edit: &Edit<String>, editor: &Editor) -> Result {
        if edit.operation() == EditOperation::Load {
            return Ok(());
        }
        match (edit.current()?.as_deref(), edit.proposed()?.as_deref()) {
            (_, Some("add-edit")) => {
                let vlan1 = InterfaceKeys { name: "vlan1".into() };
                editor.add_edit(Change::merge(interface::HOOK_NODE.at(&vlan1), 1000))
            }
            (Some("delete-all"), None) => editor.add_edit(Change::remove(yang::INTERFACES)),
            _ => Ok(()),
        }
    }
}
