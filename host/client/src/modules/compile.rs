//! From a server's files to a schema.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use wasil_yang::{Diagnostics, Features, Keyword, ModuleSet, Schema, Source};

use super::files::Files;
use super::inventory::Entry;

/// The module of the base operations.
pub const BASE: &str = "ietf-netconf";

/// The modules that cannot be used, each with the reason.
pub type LeftOut = BTreeMap<String, String>;

type Wanted<'a> = (&'a Source, Option<&'a Entry>);

/// Modules to implement, and the files that they need.
pub struct Compilation<'a> {
    files: &'a Files,
    provided: ModuleSet,
    wanted: Vec<Wanted<'a>>,
}

impl<'a> Compilation<'a> {
    /// For those of `sources` that the server implements, in its order.
    pub fn new(files: &'a Files, sources: &'a [Source], left_out: &LeftOut) -> Self {
        let mut provided = ModuleSet::new(files.local.path.clone());
        let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
        for source in sources {
            provided.provide(source.clone());
            by_name.entry(source.name()).or_default().push(source);
        }
        let implemented = files.inventory.implemented().filter_map(|entry| {
            let source = *by_name.get(entry.name.as_str())?.iter().find(|it| entry.is(it))?;
            (source.namespace() != Some(wasil_data::ns::NETCONF)).then_some((source, Some(entry)))
        });
        // The base operations come first, and are there even if the server has no YANG for them.
        let base = sources.iter().chain(&files.local.built_in).find(|it| it.name() == BASE);
        let wanted = base.map(|source| (source, None)).into_iter().chain(implemented);
        let wanted = wanted.filter(|(source, _)| !left_out.contains_key(source.name())).collect();
        Self { files, provided, wanted }
    }

    pub fn names(&self) -> BTreeSet<String> {
        self.wanted.iter().map(|(source, _)| source.name().to_owned()).collect()
    }

    pub fn all_or_none(&self) -> Option<Arc<Schema>> {
        Some(self.with(&self.provided, &self.wanted).compile().ok()?.schema)
    }

    /// Implements as many of the modules as compile, and adds the others to `left_out`.
    pub fn as_many_as_compile(&self, left_out: &mut LeftOut) -> Arc<Schema> {
        let mut schema = Arc::default();
        self.add(&mut self.provided.clone(), &self.wanted, &mut schema, left_out);
        schema
    }

    /// Finds the modules that do not compile by halving.
    fn add(
        &self,
        set: &mut ModuleSet,
        modules: &[Wanted<'_>],
        schema: &mut Arc<Schema>,
        left_out: &mut LeftOut,
    ) {
        let larger = self.with(set, modules);
        match (larger.compile(), modules) {
            (Ok(compiled), _) => (*set, *schema) = (larger, compiled.schema),
            (Err(_), []) => {}
            (Err(faults), [(source, _)]) => {
                left_out.insert(source.name().to_owned(), reason(&faults));
            }
            (Err(_), _) => {
                let (first, second) = modules.split_at(modules.len() / 2);
                self.add(set, first, schema, left_out);
                self.add(set, second, schema, left_out);
            }
        }
    }

    fn with(&self, set: &ModuleSet, modules: &[Wanted<'_>]) -> ModuleSet {
        let mut larger = set.clone();
        for &(source, entry) in modules {
            larger.implement_carrying(source.clone(), self.files.local.built_in.clone());
            if let Some(entry) = entry {
                larger.set_features(source.name(), features(set, source, entry));
            }
        }
        larger
    }
}

/// The features that the server names, less any that the module lacks.
fn features(set: &ModuleSet, module: &Source, entry: &Entry) -> Features {
    let includes = module.root().all(Keyword::Include);
    let files: Vec<_> =
        includes.filter_map(|it| set.find(it.text(), None).ok()).chain([module.clone()]).collect();
    let defined = files.iter().flat_map(|file| file.root().all(Keyword::Feature));
    let names = defined.map(|feature| feature.text().to_owned());
    Features::Only(names.filter(|name| entry.features.contains(name)).collect())
}

pub fn reason(faults: &Diagnostics) -> String {
    faults.errors().next().map(|fault| fault.message.clone()).unwrap_or_default()
}
