//! From the files and flags of a command to a compiled schema.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use wasil_yang::{
    Compiled, Diagnostic, Diagnostics, Features, Keyword, Module, ModulePath, ModuleSet, Schema,
    Source,
};

#[derive(clap::Args)]
pub struct Sources {
    /// Folders to search, with their subfolders, for imports and includes [default: $WASIL_MODPATH]
    #[arg(long, value_name = "A:B")]
    modpath: Vec<String>,
    /// Enable only these features of a module, or with `MODULE:` none [default: all]
    #[arg(long, value_name = "MODULE:A,B", value_parser = parse_features)]
    features: Vec<(String, BTreeSet<String>)>,
    /// Apply the deviations of this module
    #[arg(long, value_name = "NAME[@REVISION]|FILE")]
    deviation: Vec<PathBuf>,
}

pub struct Loaded {
    pub compiled: Compiled,
    /// The modules and submodules that the command names.
    pub files: Vec<Source>,
}

impl Loaded {
    pub fn schema(&self) -> &Schema {
        &self.compiled.schema
    }

    /// The module of each file, once.
    pub fn modules(&self) -> impl Iterator<Item = &Module> {
        let mut seen = BTreeSet::new();
        let modules = self.files.iter().filter_map(|file| self.module_of(file));
        modules.filter(move |module| seen.insert(module.id))
    }

    pub fn module_of(&self, file: &Source) -> Option<&Module> {
        self.schema().module_by_name(owner(file).unwrap_or(file.name()))
    }
}

impl Sources {
    /// Compiles modules that are given as files or by name.
    pub fn load(
        &self,
        modules: &[PathBuf],
        compile: impl FnOnce(&mut ModuleSet) -> Result<Compiled, Diagnostics>,
    ) -> Result<Loaded, Diagnostics> {
        let path = self.path(modules);
        match read_all(modules, &path) {
            (files, faults) if faults.is_empty() => self.compile(files, path, compile),
            (_, faults) => Err(faults),
        }
    }

    pub fn path(&self, files: &[PathBuf]) -> ModulePath {
        let folders = crate::modpath(&self.modpath);
        let files = files.iter().chain(&self.deviation).filter(|file| is_file_name(file));
        files.fold(ModulePath::new(folders).with_last_resort(built_in), |path, file| {
            path.beside(file)
        })
    }

    pub fn compile(
        &self,
        files: Vec<Source>,
        path: ModulePath,
        compile: impl FnOnce(&mut ModuleSet) -> Result<Compiled, Diagnostics>,
    ) -> Result<Loaded, Diagnostics> {
        let (deviations, faults) = read_all(&self.deviation, &path);
        if !faults.is_empty() {
            return Err(faults);
        }
        let mut set = ModuleSet::new(path);
        let (submodules, mut modules): (Vec<_>, Vec<_>) =
            files.iter().chain(&deviations).cloned().partition(Source::is_submodule);
        for name in submodules.iter().filter_map(owner) {
            if !modules.iter().any(|module| module.name() == name) {
                modules.push(set.find(name, None)?);
            }
        }
        for module in modules {
            if set.implemented().any(|known| known.name() == module.name()) {
                let message = format!("two files hold the module `{}`", module.name());
                return Err(Diagnostic::error(message).at(module.root()).into());
            }
            let copies = submodules.iter().cloned().chain(submodules_beside(&module, &submodules));
            set.implement_carrying(module.clone(), copies.collect());
        }
        let mut features: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for (module, names) in &self.features {
            features.entry(module).or_default().extend(names.iter().cloned());
        }
        for (module, names) in features {
            set.set_features(module, Features::Only(names));
        }

        let compiled = compile(&mut set)?;
        let schema = &compiled.schema;
        if let Some((name, _)) =
            self.features.iter().find(|it| schema.module_by_name(&it.0).is_none())
        {
            return Err(
                Diagnostic::error(format!("--features: there is no module `{name}`")).into()
            );
        }
        if let Some(spare) = submodules.iter().find(|it| !schema.sources().any(|used| used == *it))
        {
            let message = "its module does not include this submodule, or this revision of it";
            return Err(Diagnostic::error(message).at(spare.root()).into());
        }
        Ok(Loaded { compiled, files })
    }
}

/// Reads each file once, and goes on past those that are broken.
pub fn read_all(modules: &[PathBuf], path: &ModulePath) -> (Vec<Source>, Diagnostics) {
    let (mut files, mut faults) = (Vec::new(), Diagnostics::default());
    let mut seen = BTreeSet::new();
    for module in modules.iter().filter(|module| seen.insert(*module)) {
        match read(module, path) {
            Ok(source) => files.push(source),
            Err(found) => faults.0.extend(found.0),
        }
    }
    (files, faults)
}

fn read(module: &Path, path: &ModulePath) -> Result<Source, Diagnostics> {
    if is_file_name(module) {
        return Source::read(module);
    }
    let module = module.to_string_lossy();
    let (name, revision) = module.split_once('@').map_or((&*module, None), |(a, b)| (a, Some(b)));
    ModuleSet::new(path.clone()).find(name, revision)
}

fn is_file_name(module: &Path) -> bool {
    let has_extension = module.extension().is_some_and(|it| it == "yang" || it == "yin");
    has_extension || module.components().count() > 1 || module.is_file()
}

/// The submodules next to a module, which beat those of another revision on the module path.
fn submodules_beside(module: &Source, given: &[Source]) -> Vec<Source> {
    let beside = ModulePath::default().beside(module.origin().as_ref());
    module
        .root()
        .all(Keyword::Include)
        .filter(|include| !given.iter().any(|it| it.name() == include.text()))
        .filter_map(|it| beside.find(it.text(), it.value_of(Keyword::RevisionDate)).ok()?)
        .collect()
}

fn built_in() -> &'static [Source] {
    static SOURCES: LazyLock<Vec<Source>> = LazyLock::new(|| {
        wasil_engine::built_in::sources().into_iter().flatten().map(|it| it.source).collect()
    });
    &SOURCES
}

/// The module that a submodule belongs to.
fn owner(file: &Source) -> Option<&str> {
    file.root().value_of(Keyword::BelongsTo)
}

fn parse_features(text: &str) -> Result<(String, BTreeSet<String>), &'static str> {
    let (module, names) = text.split_once(':').ok_or("expected MODULE:FEATURE,FEATURE")?;
    let names = names.split(',').filter(|name| !name.is_empty());
    Ok((module.to_owned(), names.map(str::to_owned).collect()))
}
