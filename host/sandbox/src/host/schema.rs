//! `wasil:sil/schema`. The schema is no secret: any client can fetch it.

use std::sync::Arc;

use wasil_yang::{Module, Node, NodeId, Schema};
use wasmtime::component::Resource;

use super::{Host, Trapping};
use crate::bindings::imports::schema::{self, Extension, HostSchemaNode};

pub struct SchemaNode {
    schema: Arc<Schema>,
    id: NodeId,
}

type Handle = Resource<SchemaNode>;

impl SchemaNode {
    fn new(schema: &Arc<Schema>, node: Node<'_>) -> Self {
        Self { schema: Arc::clone(schema), id: node.id() }
    }
}

fn extensions(uses: &[wasil_yang::Extension]) -> Vec<Extension> {
    let describe = |extension: &wasil_yang::Extension| Extension {
        module: extension.module_name.to_string(),
        name: extension.name().to_owned(),
        argument: extension.argument().map(str::to_owned),
    };
    uses.iter().map(describe).collect()
}

impl Host {
    fn definition(&self, this: &Handle) -> Trapping<Node<'_>> {
        let SchemaNode { schema, id } = self.handles.get(this)?;
        Ok(schema.node(*id))
    }

    /// An unknown module has nothing.
    fn of_module<T: Default>(&self, name: &str, read: impl FnOnce(&Module) -> T) -> Trapping<T> {
        Ok(self.schema().module_by_name(name).map(read).unwrap_or_default())
    }
}

impl schema::Host for Host {
    fn find(&mut self, path: String) -> Trapping<Option<Handle>> {
        let schema = self.schema();
        let node = schema.find(&path).filter(|node| node.id() != NodeId::ROOT);
        self.hand_out_some(node.map(|node| SchemaNode::new(&schema, node)))
    }

    fn roots(&mut self, module: String) -> Trapping<Vec<Handle>> {
        let schema = self.schema();
        let roots = schema.root().visible_children().filter(|node| node.module().name == module);
        self.hand_out_all(roots.map(|node| SchemaNode::new(&schema, node)))
    }

    fn revision(&mut self, module: String) -> Trapping<Option<String>> {
        self.of_module(&module, |module| module.revision.as_deref().map(str::to_owned))
    }

    fn features(&mut self, module: String) -> Trapping<Vec<String>> {
        self.of_module(&module, |module| module.enabled_features().map(str::to_owned).collect())
    }

    fn extensions(&mut self, module: String) -> Trapping<Vec<Extension>> {
        self.of_module(&module, |module| extensions(&module.extensions))
    }
}

impl HostSchemaNode for Host {
    fn name(&mut self, this: Handle) -> Trapping<String> {
        Ok(self.definition(&this)?.name().to_owned())
    }

    fn module(&mut self, this: Handle) -> Trapping<String> {
        Ok(self.definition(&this)?.module().name.to_string())
    }

    fn path(&mut self, this: Handle) -> Trapping<String> {
        Ok(self.definition(&this)?.path())
    }

    fn keyword(&mut self, this: Handle) -> Trapping<String> {
        Ok(self.definition(&this)?.kind().to_string())
    }

    fn is_config(&mut self, this: Handle) -> Trapping<bool> {
        Ok(self.definition(&this)?.is_config())
    }

    fn description(&mut self, this: Handle) -> Trapping<Option<String>> {
        self.pass(self.definition(&this)?.description().map(str::to_owned))
    }

    fn base_type(&mut self, this: Handle) -> Trapping<Option<String>> {
        Ok(self.definition(&this)?.ty().map(|ty| ty.kind.name().to_owned()))
    }

    fn keys(&mut self, this: Handle) -> Trapping<Vec<String>> {
        Ok(self.definition(&this)?.keys().map(|key| key.name().to_owned()).collect())
    }

    fn extensions(&mut self, this: Handle) -> Trapping<Vec<Extension>> {
        Ok(extensions(self.definition(&this)?.extensions()))
    }

    fn children(&mut self, this: Handle) -> Trapping<Vec<Handle>> {
        let SchemaNode { schema, id } = self.handles.get(&this)?;
        let children = schema.node(*id).visible_children();
        let children: Vec<_> = children.map(|child| SchemaNode::new(schema, child)).collect();
        self.hand_out_all(children)
    }

    fn drop(&mut self, this: Handle) -> Trapping<()> {
        self.discard(this)
    }
}
