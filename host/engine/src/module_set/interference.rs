//! What a plugin changes in the modules of others, found by comparing the schemas with and without it.

use std::collections::BTreeSet;

use wasil_data::{ErrorTag, RpcError};
use wasil_instrumentation::is_secret;
use wasil_yang::{ModuleId, Node, NodeKind, Schema};

use super::imports::{ids_of, with_importers, with_imports};
use super::set::Modules;
use super::unit::Unit;

/// Two schemas, of which one was compiled from the other.
pub(super) struct Comparison<'a> {
    pub plugin: &'a Unit,
    /// The version of the plugin that `without` has, in an upgrade.
    pub predecessor: Option<&'a Unit>,
    pub without: &'a Schema,
    pub with: &'a Schema,
}

impl Modules {
    /// Refuses a set in which `newcomer` gets other definitions than it would without some plugin.
    pub(super) fn check_not_imposed_on(
        &self,
        newcomer: &Unit,
        schema: &Schema,
    ) -> Result<(), RpcError> {
        let used = with_imports(schema, ids_of(schema, newcomer.modules()));
        let modules = schema.modules().filter(|module| used.contains(&module.id));
        let sources = modules.flat_map(|module| module.sources());
        let foreign: Vec<_> = sources.filter(|source| !newcomer.carries(source)).collect();
        let others = self.plugins().filter(|it| it.name() != newcomer.name());
        for plugin in others.clone() {
            let imposed = foreign.iter().filter(|it| plugin.carried.contains(it));
            let imposed: Vec<_> =
                imposed.map(|it| it.name()).filter(|it| *it != plugin.name()).collect();
            if imposed.is_empty() {
                continue;
            }
            // Another plugin's copy could do the same harm in its place.
            let rivals = others.clone().filter(|other| {
                other.carried.iter().any(|it| imposed.contains(&it.name()) && !newcomer.carries(it))
            });
            let rest = self.without(plugin);
            let without =
                rivals.fold(rest.clone(), |rest, it| rest.without(it)).try_compile(schema);
            // If the rest does not compile without it, it is what the newcomer was written for.
            if let Some(without) = without.or_else(|| rest.try_compile(schema)) {
                Comparison { plugin, predecessor: None, without: &without, with: schema }
                    .check(used.clone())?;
            }
        }
        Ok(())
    }

    /// Refuses this set, which `departed` has left, if a copy that takes the place of one of its
    /// modules changes that for another plugin. `before` is the schema that had `departed`.
    pub(crate) fn check_successors(
        &self,
        departed: &Unit,
        before: &Schema,
        schema: &Schema,
    ) -> Result<(), RpcError> {
        let is_replaced_by_copy = |name: &&str| {
            let module = schema.module_by_name(name).filter(|it| it.implemented);
            module.is_some_and(|it| !self.plugins_answering_for(it).is_empty())
        };
        let replaced = Self::defined_by(before, departed).filter(is_replaced_by_copy);
        let mut users = self.units_importing(schema, replaced).into_iter();
        users.try_for_each(|unit| self.check_not_imposed_on(unit, schema)).map_err(|cause| {
            let message = format!("without {}, {}", departed.name(), cause.message);
            cause.with_message(message)
        })
    }

    /// The built-in modules and those of all other units, with what they import.
    pub(super) fn used_by_others(&self, unit: &Unit, schema: &Schema) -> BTreeSet<ModuleId> {
        let others = self.units.iter().filter(|it| it.name() != unit.name());
        let names = others.flat_map(|it| it.modules());
        let built_in = self.base.implemented().map(|source| source.name());
        with_imports(schema, ids_of(schema, names.chain(built_in)))
    }
}

impl Comparison<'_> {
    /// Refuses a difference in any of `watched` that the operator has not allowed.
    pub fn check(&self, watched: BTreeSet<ModuleId>) -> Result<(), RpcError> {
        let watched = &watched - &self.open_to_change();
        let changed = self.changed_node(&watched).or_else(|| self.changed_name(&watched));
        let Some(what) = changed.or_else(|| self.exposed_secret()) else { return Ok(()) };
        let message = format!(
            "the YANG of {} would change {what}, which is not its own; if two copies of a module \
             differ, put the one that is meant on the module path, or load it",
            self.plugin.title()
        );
        Err(RpcError::new(ErrorTag::InUse, message))
    }

    /// Its own modules and those that it may deviate. Whoever imports a module that the operator
    /// asked for by name, or one that is upgraded, follows that module.
    fn open_to_change(&self) -> BTreeSet<ModuleId> {
        let Self { plugin, predecessor, with, .. } = *self;
        let versions = || std::iter::once(plugin).chain(predecessor);
        let providers = versions().filter_map(|unit| unit.provider.as_ref());
        let granted = providers.flat_map(|it| it.grants().deviate.iter().map(String::as_str));
        let upgraded = predecessor.into_iter().flat_map(|unit| unit.modules());
        let mut meant = ids_of(with, granted.chain(upgraded).chain([plugin.name()]));
        let deviations = versions().flat_map(|unit| &unit.deviations);
        let deviations = deviations.filter_map(|source| with.module_by_name(source.name()));
        meant.extend(deviations.flat_map(|module| module.deviates.iter().copied()));
        &with_importers(with, meant) | &ids_of(with, plugin.modules())
    }

    fn changed_node(&self, watched: &BTreeSet<ModuleId>) -> Option<String> {
        let is_watched = |node: &Node<'_>| {
            let is_implemented = |schema: &Schema| schema.module(node.module_id()).implemented;
            watched.contains(&node.module_id())
                && is_implemented(self.without)
                && is_implemented(self.with)
        };
        let is_kept =
            |old: &Node<'_>| self.with.get(old.id()).is_some_and(|it| it.is_defined_like(*old));
        // A later revision may add nodes, as long as they ask nothing of the data that there is.
        let is_imposed = |new: &Node<'_>| {
            let is_new = |node: Node<'_>| self.without.get(node.id()).is_none();
            is_new(*new) && !new.parent().is_some_and(is_new) && constrains_when_absent(*new)
        };
        let altered = self.without.nodes().filter(is_watched).find(|old| !is_kept(old));
        altered.or_else(|| self.with.nodes().filter(is_watched).find(is_imposed)).map(Node::path)
    }

    fn changed_name(&self, watched: &BTreeSet<ModuleId>) -> Option<String> {
        let namespace = watched.iter().find_map(|id| {
            let (old, new) = (self.without.get_module(*id)?, self.with.get_module(*id)?);
            (old.namespace != new.namespace).then(|| format!("the namespace of {}", old.name))
        });
        let mut identities = self.without.identities().filter(|it| watched.contains(&it.module));
        let identity = identities.find(|old| {
            let new = self.with.identity(old.id);
            old.enabled && !(new.enabled && old.bases.iter().all(|it| new.is_derived_from(*it)))
        });
        namespace.or(identity
            .map(|it| format!("the identity {}:{}", self.without.module(it.module).name, it.name)))
    }

    /// The grant `deviate` must not do the work of `secrets`.
    fn exposed_secret(&self) -> Option<String> {
        let authority = &self.plugin.provider.as_ref()?.authority;
        let is_exposed = |old: &Node<'_>| {
            authority.grants.deviate.contains(old.module().name.as_str())
                && authority.is_kept_from(*old)
                && self.with.get(old.id()).is_some_and(|new| !is_secret(new))
        };
        self.without.nodes().find(is_exposed).map(|node| format!("the secret {}", node.path()))
    }
}

/// Whether a configuration that does not mention the node can be invalid because of it.
fn constrains_when_absent(node: Node<'_>) -> bool {
    let is_implicit = match node.kind() {
        NodeKind::Container => !node.is_presence(),
        NodeKind::Choice => true,
        NodeKind::Case => node.parent().and_then(Node::default_case) == Some(node),
        _ => !node.defaults().is_empty(),
    };
    let has_constraint = || {
        !node.musts().is_empty()
            || node.ty().is_some_and(|ty| ty.requires_instance())
            || node.children().any(constrains_when_absent)
    };
    node.is_config() && (node.is_mandatory_node() || is_implicit && has_constraint())
}
