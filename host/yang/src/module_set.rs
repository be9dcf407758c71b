//! What to compile: the modules to implement, and where their imports come from.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::compile::{Carried, Search};
use crate::{Diagnostics, KeptStatement, ModuleId, ModulePath, Schema, Source};

/// Which of a module's features are asked for.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Features {
    #[default]
    All,
    Only(BTreeSet<String>),
    AllExcept(BTreeSet<String>),
}

impl Features {
    pub fn contains(&self, feature: &str) -> bool {
        match self {
            Self::All => true,
            Self::Only(names) => names.contains(feature),
            Self::AllExcept(names) => !names.contains(feature),
        }
    }
}

/// The recipe for a schema. It is cheap to clone: change a copy, compile it, and keep it if that
/// worked.
///
/// An import resolves to an implemented module first, then to a [provided](Self::provide) one,
/// then to the module path, and last to a [carried](Self::implement_carrying) copy. A provided
/// module gives way to a newer revision of itself, and a copy serves only its carrier's imports.
#[derive(Debug, Clone, Default)]
pub struct ModuleSet {
    pub(crate) path: ModulePath,
    pub(crate) implemented: Vec<Implemented>,
    pub(crate) provided: Vec<Source>,
    pub(crate) features: BTreeMap<String, Features>,
    pub(crate) implement_imports: bool,
    pub(crate) keep_templates: bool,
    pub(crate) last_resorts: Vec<Source>,
    /// Carried copies, each with the modules that it may deviate.
    pub(crate) confined: Vec<(Source, BTreeSet<String>)>,
    pub(crate) allowance: Option<Allowance>,
}

/// A limit on what some files expand to, below the limits of the whole schema.
#[derive(Debug, Clone)]
pub struct Allowance {
    pub sources: Vec<Source>,
    /// The nodes that their groupings may expand to, with those that are written out.
    pub nodes: usize,
    /// What an error calls the limit.
    pub name: String,
}

#[derive(Debug, Clone)]
pub(crate) struct Implemented {
    pub source: Source,
    pub carried: Vec<Source>,
}

/// A schema, with what was dubious in its modules.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Compiled {
    pub schema: Arc<Schema>,
    pub warnings: Diagnostics,
    /// Empty, unless [`ModuleSet::keep_templates`] asked for them.
    pub templates: Vec<Template>,
}

/// Nodes that are not in the data tree: a top-level grouping, a `yang-data` or a `structure`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Template {
    pub module: ModuleId,
    pub statement: KeptStatement,
    /// Its nodes, under the root. Their ids mean nothing elsewhere, and leafrefs have no target.
    pub nodes: Arc<Schema>,
}

impl ModuleSet {
    pub fn new(path: ModulePath) -> Self {
        Self { path, ..Self::default() }
    }

    pub fn path(&self) -> &ModulePath {
        &self.path
    }

    /// Implements a module, with its deviations, in place of any other of that name.
    pub fn implement(&mut self, source: Source) -> &mut Self {
        self.implement_carrying(source, Vec::new())
    }

    /// Implements a module that comes with its submodules and with copies of what it imports.
    pub fn implement_carrying(&mut self, source: Source, carried: Vec<Source>) -> &mut Self {
        let module = Implemented { source, carried };
        match self.implemented.iter_mut().find(|it| it.source.name() == module.source.name()) {
            Some(earlier) => *earlier = module,
            None => self.implemented.push(module),
        }
        self
    }

    /// Offers a module or submodule to imports and includes, ahead of the module path. It is in
    /// the schema only if something imports it.
    pub fn provide(&mut self, source: Source) -> &mut Self {
        self.provided.push(source);
        self
    }

    /// Lets any other copy of the module be implemented before this carried one.
    pub fn rank_last(&mut self, copy: Source) -> &mut Self {
        self.last_resorts.push(copy);
        self
    }

    /// Leaves out a carried copy's deviations, but for those of `may_deviate`.
    pub fn confine(&mut self, copy: Source, may_deviate: BTreeSet<String>) -> &mut Self {
        self.confined.push((copy, may_deviate));
        self
    }

    /// Refuses files that pass an allowance, before their nodes are made.
    pub fn limit(&mut self, allowance: Allowance) -> &mut Self {
        self.allowance = Some(allowance);
        self
    }

    /// Stops implementing a module, and forgets its features. Returns whether it was implemented.
    pub fn remove(&mut self, name: &str) -> bool {
        self.features.remove(name);
        self.implemented.extract_if(.., |it| it.source.name() == name).count() > 0
    }

    /// Chooses a module's features. Without this, all are enabled.
    pub fn set_features(&mut self, module: &str, features: Features) -> &mut Self {
        self.features.insert(module.to_owned(), features);
        self
    }

    /// Implements every module that is imported, as the tools do.
    pub fn implement_imports(&mut self) -> &mut Self {
        self.implement_imports = true;
        self
    }

    /// Also compiles the [`Template`]s of the modules that were asked for.
    pub fn keep_templates(&mut self) -> &mut Self {
        self.keep_templates = true;
        self
    }

    /// The modules that were asked for, in that order, which is that of their top-level nodes.
    pub fn implemented(&self) -> impl Iterator<Item = &Source> {
        self.implemented.iter().map(|it| &it.source)
    }

    /// Finds a module by name as an import would, or says where it looked.
    pub fn find(&self, name: &str, revision: Option<&str>) -> Result<Source, Diagnostics> {
        let search = Search::new(self);
        let found = search.module(name, revision, Carried::default())?;
        found.ok_or_else(|| search.missing("module", name, revision).into())
    }

    /// Compiles a first schema.
    pub fn compile(&self) -> Result<Compiled, Diagnostics> {
        self.recompile(&Schema::default())
    }

    /// Compiles a schema in which whatever `previous` has keeps its id.
    pub fn recompile(&self, previous: &Schema) -> Result<Compiled, Diagnostics> {
        crate::compile::compile(self, previous)
    }
}

/// Compiles modules from their texts, all implemented and with all features: one line for a test.
pub fn compile(texts: &[&str]) -> Result<Arc<Schema>, Diagnostics> {
    let mut set = ModuleSet::default();
    for (index, text) in texts.iter().enumerate() {
        let source = Source::parse(&format!("text-{}.yang", index + 1), *text)?;
        if source.is_submodule() {
            set.provide(source)
        } else {
            set.implement(source)
        };
    }
    Ok(set.compile()?.schema)
}
