//! The schema as the values see it.

use std::sync::Arc;

use super::{Node, NodeKind, Schema};
use crate::value::{Catalog, Identity, ModuleName, NodeFacts};
use crate::{IdentityId, ModuleId, NodeId};

impl Catalog for Schema {
    fn module_name(&self, module: ModuleId) -> Option<&Arc<ModuleName>> {
        self.get_module(module).map(|module| &module.names)
    }

    fn module_named(&self, name: &str) -> Option<ModuleId> {
        self.module_by_name(name).map(|module| module.id)
    }

    fn identity_named(&self, module: ModuleId, name: &str) -> Option<&Arc<Identity>> {
        self.find_identity(module, name).filter(|it| it.enabled).map(|identity| &identity.value)
    }

    fn is_derived(&self, identity: IdentityId, base: IdentityId) -> bool {
        self.identity(identity).is_derived_from(base)
    }

    fn data_child(&self, parent: Option<NodeId>, module: ModuleId, name: &str) -> Option<NodeId> {
        self.get(parent.unwrap_or(NodeId::ROOT))?.child(module, name).map(Node::id)
    }

    fn node_facts(&self, node: NodeId) -> Option<NodeFacts<'_>> {
        self.get(node).map(|node| NodeFacts {
            module: node.module_id(),
            name: node.name(),
            has_entries: matches!(node.kind(), NodeKind::List | NodeKind::LeafList),
            is_config: node.is_config(),
            keys: node.key_ids(),
            value_type: node.ty(),
        })
    }
}
