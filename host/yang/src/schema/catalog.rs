//! The schema as values see it.

use std::sync::Arc;

use super::{NodeKind, Schema};
use crate::value::{Catalog, Identity, ModuleName, NodeFacts};
use crate::{IdentityId, ModuleId, NodeId};

impl Catalog for Schema {
    fn module_name(&self, module: ModuleId) -> Option<&Arc<ModuleName>> {
        self.get_module(module)?.in_values.as_ref()
    }

    fn module_named(&self, name: &str) -> Option<ModuleId> {
        self.module_by_name(name).map(|module| module.id)
    }

    fn identity_named(&self, module: ModuleId, name: &str) -> Option<&Arc<Identity>> {
        self.find_identity(module, name).filter(|identity| identity.enabled)?.in_values.as_ref()
    }

    fn is_derived(&self, identity: IdentityId, base: IdentityId) -> bool {
        self.identity(identity).is_derived_from(base)
    }

    fn data_child(&self, parent: Option<NodeId>, module: ModuleId, name: &str) -> Option<NodeId> {
        self.node(parent.unwrap_or(NodeId::ROOT)).child(module, name).map(|child| child.id())
    }

    fn node_facts(&self, node: NodeId) -> Option<NodeFacts<'_>> {
        self.get(node).map(|node| NodeFacts {
            module: node.module_id(),
            name: node.name(),
            has_entries: matches!(node.kind(), NodeKind::List | NodeKind::LeafList),
            keys: node.key_ids(),
            value_type: node.ty(),
        })
    }
}
