//! Making data fit a new schema: migration, factory defaults, and the removal of a module's nodes.

use std::sync::Arc;

use itertools::Itertools;
use wasil_data::{Diff, ErrorTag, Node, RequestResult, RpcError, Tree};
use wasil_instrumentation::{
    Data, Fault, Migration, NodeSet, Visibility, check_references, hash_new_passwords,
};
use wasil_yang::{NodeId, NodeKind, Schema};

use crate::module_set::{Modules, Unit};
use crate::providers::{Instance, Provider};

/// Some modules' share of a tree.
pub(crate) struct ModuleData<'a> {
    schema: &'a Schema,
    modules: Vec<&'a str>,
    topmost: NodeSet,
}

impl<'a> ModuleData<'a> {
    pub fn new(schema: &'a Schema, modules: impl IntoIterator<Item = &'a str>) -> Self {
        let modules: Vec<_> = modules.into_iter().collect();
        let topmost = NodeSet::config_of(schema, |module| modules.contains(&module));
        Self { schema, modules, topmost }
    }

    /// The share of the unit's namesake, and of its other modules and those that were implemented
    /// for its plugin, unless they stay implemented for others.
    pub fn leaving_with(unit: &Unit, before: &'a Schema, after: &Schema) -> Self {
        let stays = |name: &str| after.module_by_name(name).is_some_and(|it| it.implemented);
        let leaves = |name: &&str| {
            *name == unit.name() && unit.implements(name) || unit.provider.is_some() && !stays(name)
        };
        let implemented = before.implemented_modules().map(|module| module.name.as_str());
        Self::new(before, implemented.filter(leaves))
    }

    /// This share, and that of the modules which `unit` defines.
    pub fn and_defined_by(&self, unit: &Unit) -> Self {
        let defined = Modules::defined_by(self.schema, unit);
        Self::new(self.schema, self.modules.iter().copied().chain(defined))
    }

    pub fn differs(&self, old: &Tree, new: &Tree) -> bool {
        self.topmost.differs(old, new)
    }

    pub fn is_in(&self, tree: &Tree) -> bool {
        self.differs(&Tree::new(), tree)
    }

    /// The modules' nodes alone, with the containers and keys above them.
    fn extract(&self, tree: &Tree) -> Tree {
        let is_own =
            |node: wasil_yang::Node<'_>| self.modules.contains(&node.module().name.as_str());
        Visibility::new(self.schema, is_own).prune(NodeId::ROOT, tree)
    }

    /// `tree` with the modules' nodes as `given` has them. Nothing else is taken from `given`, and
    /// what other modules added to a node stays if that node does.
    pub fn replace(&self, tree: &Tree, given: &Tree) -> Tree {
        self.combine_children(Some(tree), Some(given))
    }

    fn combine(&self, id: NodeId, kept: Option<&Node>, given: Option<&Node>) -> Option<Node> {
        let node = self.schema.node(id);
        let is_own = self.modules.contains(&node.module().name.as_str());
        if !is_own && given.is_none() && !self.topmost.is_above(id) || !node.is_config() {
            return kept.cloned();
        }
        if node.kind() == NodeKind::Container && !node.is_presence() {
            return Some(self.combine_children(kept, given)).filter(|it| !it.is_empty());
        }
        let master = if is_own { given } else { kept }?;
        let Some(list) = master.as_list() else {
            return Some(self.combine_instance(master, kept, given));
        };
        let mut combined = list.emptied();
        for (key, entry) in list {
            let [kept, given] = [kept, given].map(|it| it?.as_list()?.get(key));
            combined.insert(key.clone(), self.combine_instance(entry, kept, given));
        }
        Some(Node::list(combined))
    }

    fn combine_instance(&self, master: &Node, kept: Option<&Node>, given: Option<&Node>) -> Node {
        match master.is_branch() {
            true => self.combine_children(kept, given).with_meta(master.meta().cloned()),
            false => master.clone(),
        }
    }

    fn combine_children(&self, kept: Option<&Node>, given: Option<&Node>) -> Node {
        let ids = kept.into_iter().chain(given).flat_map(Node::children).map(|(id, _)| *id);
        Node::branch(ids.sorted().dedup().filter_map(|id| {
            let [kept, given] = [kept, given].map(|it| it?.child(id));
            Some((id, self.combine(id, kept, given)?))
        }))
    }
}

/// `running` with the factory defaults of those of the plugin's modules that have no configuration.
pub(crate) async fn add_factory_defaults(
    provider: &Provider,
    instance: &Instance,
    running: &Data,
) -> Result<Tree, RpcError> {
    let Data { schema, tree } = running;
    let modules = provider.modules().iter().map(String::as_str);
    let bare: Vec<_> = modules.filter(|it| !ModuleData::new(schema, [*it]).is_in(tree)).collect();
    if bare.is_empty() {
        return Ok(tree.clone());
    }
    let defaults = instance.calls.factory_defaults().await;
    let defaults = defaults.map_err(|fault| provider.blame(instance, fault))?;
    check_references(schema, &provider.authority, &Diff::new(&Tree::new(), &defaults))?;
    let defaults = hash_new_passwords(schema, &Tree::new(), &defaults)?;
    Ok(match defaults.is_empty() {
        true => tree.clone(),
        false => ModuleData::new(schema, bare).replace(tree, &defaults),
    })
}

/// `carried`, which is what fits of `old`, with each module's nodes as the plugin migrates them.
/// None if it has no migration.
pub(crate) async fn migrate(
    provider: &Provider,
    instance: &Instance,
    old: &Data,
    carried: &Data,
) -> RequestResult<Option<Tree>> {
    let mut migrated = None;
    for module in provider.modules() {
        let share = ModuleData::new(&old.schema, [module.as_str()]);
        if !share.is_in(&old.tree) {
            continue;
        }
        let revision = old.schema.module_by_name(module).and_then(|it| it.revision.as_deref());
        let migration = Migration {
            module: module.clone(),
            old_revision: revision.map(str::to_owned),
            old_schema: Arc::clone(&old.schema),
            data: share.extract(&old.tree),
        };
        let given = match instance.calls.migrate(migration).await {
            // What does not fit is then the more useful error.
            Err(Fault::Refused(error)) if error.tag == ErrorTag::OperationNotSupported => None,
            given => given.map_err(|fault| provider.error_in("its migration", fault))?,
        };
        if let Some(given) = given {
            let change = Diff::new(&carried.tree, &given);
            check_references(&carried.schema, &provider.authority, &change)?;
            let given = hash_new_passwords(&carried.schema, &Tree::new(), &given)?;
            let tree = migrated.as_ref().unwrap_or(&carried.tree);
            migrated =
                Some(ModuleData::new(&carried.schema, [module.as_str()]).replace(tree, &given));
        }
    }
    Ok(migrated)
}
