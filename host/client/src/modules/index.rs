//! What a later session must know of the whole schema, to do its work with a part of it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use serde::{Deserialize, Serialize};
use wasil_yang::{Module, ModuleId, NodeKind, Schema};

use super::compile::LeftOut;
use super::files::{FileName, Files};
use super::mentions::Mentions;
use crate::values;

type Names = BTreeSet<String>;

#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Index {
    /// Another version or module path may compile the same files in another way.
    pub(super) made_with: String,
    pub(super) stand_ins: Vec<(FileName, Option<String>)>,
    pub(super) file_count: usize,
    /// The modules that are not to be had, and those that do not compile.
    pub(super) missing: LeftOut,
    pub(super) faulty: LeftOut,
    /// The name, revision, prefix and namespace of each implemented module.
    pub modules: Vec<[String; 4]>,
    /// See [`values::secret_names`].
    pub secret_names: Names,
    /// For each word that [`Mentions`] may have, the modules that give it all its meanings.
    modules_by_word: BTreeMap<String, Names>,
    /// For a module, those that deviate it.
    deviators: BTreeMap<String, Names>,
}

impl Index {
    /// `requested` names the modules that the schema was asked to implement.
    pub(super) fn new(schema: &Schema, requested: &Names, files: &Files) -> Self {
        let carriers = carriers(schema, requested);
        let carriers_of = |modules: &mut dyn Iterator<Item = ModuleId>| -> Names {
            let modules: BTreeSet<_> = modules.collect();
            modules.iter().filter_map(|it| carriers.get(it)).flatten().cloned().collect()
        };
        let mut modules_by_word = BTreeMap::<String, Names>::new();
        let mut add = |word: &str, modules: &Names| {
            modules_by_word.entry(word.to_owned()).or_default().extend(modules.iter().cloned());
        };
        // Every path starts at a top-level node, and an action's name stands for its path.
        for top in schema.root().visible_children() {
            let nodes = || top.descendants().chain([top]);
            let owners = carriers_of(&mut nodes().map(|node| node.module_id()));
            let actions = nodes().filter(|node| node.kind() == NodeKind::Action);
            actions.chain([top]).for_each(|node| add(node.name(), &owners));
        }
        for identity in schema.identities() {
            add(&identity.name, &carriers_of(&mut [identity.module].into_iter()));
        }
        let mut deviators = BTreeMap::new();
        for module in schema.modules() {
            let own = carriers_of(&mut [module.id].into_iter());
            add(&format!("{}:", module.name), &own);
            add(&format!("{}:", module.prefix), &own);
            add(&module.namespace, &own);
            if !module.deviated_by.is_empty() {
                let names = carriers_of(&mut module.deviated_by.iter().copied());
                deviators.insert(module.name.to_string(), names);
            }
        }
        let row = |module: &Module| {
            let revision = module.revision.as_deref().unwrap_or("-");
            [&module.name, revision, &module.prefix, &module.namespace].map(str::to_owned)
        };
        Self {
            made_with: Self::maker(files),
            stand_ins: files.stand_ins(),
            file_count: schema.sources().count(),
            modules: schema.implemented_modules().map(row).collect(),
            secret_names: values::secret_names(schema),
            modules_by_word,
            deviators,
            ..Self::default()
        }
    }

    pub(super) fn maker(files: &Files) -> String {
        let folders: Vec<_> = files.local.path.folders().collect();
        format!("wasil {} with {folders:?}", env!("CARGO_PKG_VERSION"))
    }

    pub(super) fn modules_for(&self, mentions: &Mentions) -> Names {
        let known = mentions.words().filter_map(|word| self.modules_by_word.get(word));
        known.flatten().cloned().collect()
    }

    pub(super) fn deviators_of(&self, module: &str) -> impl Iterator<Item = &String> {
        self.deviators.get(module).into_iter().flatten()
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let left_out = self.missing.iter().chain(&self.faulty);
        left_out.map(|(name, why)| format!("the module {name} is left out: {why}"))
    }
}

/// For each module, the requested ones that bring it into a schema as it is in this one.
fn carriers(schema: &Schema, requested: &Names) -> HashMap<ModuleId, Names> {
    let mut carriers = HashMap::<ModuleId, Names>::new();
    for carrier in schema.implemented_modules().filter(|it| requested.contains(it.name.as_str())) {
        let mut pending = vec![carrier];
        while let Some(module) = pending.pop() {
            let known = carriers.entry(module.id).or_default();
            // One importer is enough for a module's types. Any of them may be why its nodes are there.
            if (module.implemented || known.is_empty()) && known.insert(carrier.name.to_string()) {
                let imports = module.imports.iter().map(|&id| schema.module(id));
                pending.extend(imports.filter(|it| !requested.contains(it.name.as_str())));
            }
        }
    }
    carriers
}
