//! Putting a node that a plugin has reported into the tree of a read.

use wasil_data::{Annotation, Meta, Node as DataNode};
use wasil_yang::{NodeId, Schema};

/// Adds `reported`, which is no configuration, to what `parent` has of its child `id`.
pub(super) fn join_state(schema: &Schema, parent: &mut DataNode, id: NodeId, reported: DataNode) {
    match parent.child(id) {
        Some(_) => parent.merge(schema, &DataNode::branch([(id, reported)])),
        None => parent.set_child(id, reported),
    }
}

pub(super) fn with_system_origin(schema: &Schema, node: DataNode) -> DataNode {
    let origin = || {
        let module = schema.module_by_name("ietf-origin")?.id;
        let value = schema.find_identity(module, "system")?.to_value();
        let annotations = vec![Annotation { module, name: "origin".into(), value }];
        Some(Meta { annotations, ..Meta::default() })
    };
    node.with_meta(origin())
}
