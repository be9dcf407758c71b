//! From a name to the files that it means: a plugin on the run path, or YANG on the module path.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use wasil_data::{RpcError, excerpt};
use wasil_instrumentation::accounts::blocking;
use wasil_instrumentation::{Contents, LoadError, Plugin, PluginKind, Profile};
use wasil_store::{Digest, ModuleRecord};
use wasil_yang::Source;

use crate::module_set::{Modules, Unit, unfit_yang};
use crate::providers::Provider;
use crate::shared::{Shared, store_error};

/// A module or bundle that is asked for.
#[derive(Clone, Debug)]
pub(crate) struct WantedUnit {
    /// Its name, revision and options. The digests say nothing.
    pub record: ModuleRecord,
    /// The file that a flag named in place of a name.
    pub file: Option<PathBuf>,
}

/// A unit that has been read, and is not yet part of the module set.
pub(crate) struct StagedUnit {
    pub unit: Arc<Unit>,
    /// None if it has no plugin, or one that cannot run.
    pub plugin: Option<Arc<dyn Plugin>>,
    /// What the store is to keep a copy of.
    file: Arc<[u8]>,
}

impl WantedUnit {
    /// `NAME`, `NAME@REVISION` or a file, as a flag gives it.
    pub fn from_flag(text: &str, bundle: bool) -> Self {
        let path = Path::new(text);
        let is_file = text.contains('/')
            || path.extension().is_some_and(|it| it == "yang" || it == "yin" || it == "wasm");
        let stem = path.file_stem().and_then(|stem| stem.to_str()).filter(|_| is_file);
        let mut parts = stem.unwrap_or(text).splitn(2, '@').map(str::to_owned);
        let (name, revision) =
            (parts.next().unwrap_or_default(), parts.next().filter(|_| !is_file));
        let record = ModuleRecord { name, revision, bundle, from_flag: true, ..Default::default() };
        Self { record, file: is_file.then(|| path.to_owned()) }
    }

    pub fn name(&self) -> &str {
        &self.record.name
    }

    fn plugin_file(&self) -> Option<&Path> {
        self.file.as_deref().filter(|file| file.extension().is_some_and(|it| it == "wasm"))
    }
}

impl StagedUnit {
    /// Has the store keep its file, for the day that the original changes or goes away.
    pub fn keep(&self, shared: &Shared) -> Result<(), RpcError> {
        blocking(|| shared.journal.keep(&self.file)).map(drop).map_err(store_error)
    }

    /// Whether the two have the very same YANG.
    pub fn has_yang_of(&self, other: &Self) -> bool {
        let texts = |unit: &'_ Unit| -> Vec<String> {
            let sources = unit.implemented.iter().map(|(source, _)| source).chain(&unit.carried);
            sources.map(|source| source.text().to_owned()).collect()
        };
        self.unit.features().eq(other.unit.features()) && texts(&self.unit) == texts(&other.unit)
    }
}

impl Modules {
    /// Finds and reads what is wanted, and compiles its plugin. A plugin is used if it is for the
    /// revision that is wanted; failing that, the module loads with none.
    pub(crate) async fn stage(
        &self,
        shared: &Shared,
        wanted: &WantedUnit,
    ) -> Result<StagedUnit, RpcError> {
        let mut record = wanted.record.clone();
        let mut named = None;
        if let Some(file) = wanted.file.as_deref().filter(|_| wanted.plugin_file().is_none()) {
            let source = named.insert(Source::read(file).map_err(unfit_yang)?);
            record.name = source.name().to_owned();
            record.revision = source.revision().map(str::to_owned);
        }
        check_name(&record.name)?;

        let name = &record.name;
        let Some(file) = find_plugin(shared, name, wanted.plugin_file()).await? else {
            if record.bundle {
                return Err(RpcError::invalid_value(not_on_run_path(shared, name)));
            }
            let missing = |error: RpcError| {
                let message = format!("{}, and:\n{}", not_on_run_path(shared, name), error.message);
                error.with_message(message)
            };
            let source = named.map_or_else(|| self.find_yang(&record).map_err(missing), Ok)?;
            return self.stage_yang(shared, record, source);
        };
        let staged = self.stage_plugin(shared, record.clone(), file).await?;
        let found = staged.unit.record.revision.as_deref();
        let Some(revision) = record.revision.as_deref().filter(|it| Some(*it) != found) else {
            return Ok(staged);
        };
        let mismatch =
            format!("{name}.wasm is for revision {}, not {revision}", found.unwrap_or("none"));
        let missing = |error: RpcError| {
            let message = format!("{mismatch}, and:\n{}", error.message);
            error.with_message(message)
        };
        let source = named.map_or_else(|| self.find_yang(&record).map_err(missing), Ok)?;
        tracing::warn!("{mismatch}, so the module has no plugin");
        self.stage_yang(shared, record, source)
    }

    fn find_yang(&self, record: &ModuleRecord) -> Result<Source, RpcError> {
        self.find_source(&record.name, record.revision.as_deref())
    }

    fn find_source(&self, name: &str, revision: Option<&str>) -> Result<Source, RpcError> {
        check_name(name)?;
        self.base.find(name, revision).map_err(unfit_yang)
    }

    /// A module with no plugin.
    pub(crate) fn stage_yang(
        &self,
        shared: &Shared,
        record: ModuleRecord,
        source: Source,
    ) -> Result<StagedUnit, RpcError> {
        if source.is_submodule() {
            let message =
                format!("{} is a submodule: load the module that includes it", source.name());
            return Err(RpcError::invalid_value(message));
        }
        let file: Arc<[u8]> = source.text().as_bytes().into();
        let record = ModuleRecord { plugin: None, source: Some(Digest::of(&file)), ..record };
        let unit = self.unit_from(shared, record, vec![source], Vec::new())?;
        Ok(StagedUnit { unit: Arc::new(unit), plugin: None, file })
    }

    pub(crate) async fn stage_plugin(
        &self,
        shared: &Shared,
        record: ModuleRecord,
        file: Arc<[u8]>,
    ) -> Result<StagedUnit, RpcError> {
        let opened = shared.loader.open(&record.name, Arc::clone(&file)).await;
        let plugin = opened.map_err(|error| unusable(&record.name, &error))?;
        let unit =
            self.plugin_unit(shared, record, &file, plugin.contents(), plugin.profile().clone())?;
        Ok(StagedUnit { unit, plugin: Some(plugin), file })
    }

    /// The modules of a plugin that was accepted once, with the plugin down for `cause`.
    pub(crate) fn stage_dormant(
        &self,
        shared: &Shared,
        record: ModuleRecord,
        file: Arc<[u8]>,
        cause: &str,
    ) -> Result<StagedUnit, RpcError> {
        let contents =
            shared.loader.contents(&file).map_err(|error| unusable(&record.name, &error))?;
        let unit = self.plugin_unit(shared, record, &file, &contents, Profile::default())?;
        unit.provider.iter().for_each(|provider| provider.note_error(cause));
        Ok(StagedUnit { unit, plugin: None, file })
    }

    fn plugin_unit(
        &self,
        shared: &Shared,
        record: ModuleRecord,
        file: &[u8],
        contents: &Contents,
        profile: Profile,
    ) -> Result<Arc<Unit>, RpcError> {
        let name = record.name.clone();
        let parse = |(file, bytes): &(String, Vec<u8>)| {
            Source::parse(&format!("{name}.wasm/{file}"), bytes.as_slice()).map_err(unfit_yang)
        };
        let carried: Vec<_> = contents.files.iter().map(parse).collect::<Result<_, _>>()?;
        let source_of = |module: &String| {
            let copies = carried.iter().filter(|it| it.name() == module && !it.is_submodule());
            match copies.max_by_key(|source| source.revision()) {
                Some(source) => Ok(source.clone()),
                None => self.find_source(module, None),
            }
        };
        let sources = contents.modules.iter().map(source_of).collect::<Result<_, _>>()?;

        let digest = Digest::of(file);
        let record = ModuleRecord { plugin: Some(digest), source: None, ..record };
        let (modules, sha256) = (contents.modules.clone(), Some(digest.to_string()));
        let provider = Some(Provider::new(&name, PluginKind::Plugin, modules, profile, sha256));
        let mut unit = Unit { provider, ..self.unit_from(shared, record, sources, carried)? };
        unit.keep_to(&contents.features)?;
        Ok(Arc::new(unit))
    }

    fn unit_from(
        &self,
        shared: &Shared,
        record: ModuleRecord,
        sources: Vec<Source>,
        carried: Vec<Source>,
    ) -> Result<Unit, RpcError> {
        let deviations = record.deviations.iter().map(|name| self.find_source(name, None));
        let deviations = deviations.collect::<Result<_, _>>()?;
        Unit::new(&shared.config, record, sources, carried, deviations)
    }
}

impl WantedUnit {
    /// The plugin's file as it is now, if there is one.
    pub async fn read_plugin(&self, shared: &Shared) -> Result<Option<Arc<[u8]>>, RpcError> {
        find_plugin(shared, self.name(), self.plugin_file()).await
    }
}

async fn find_plugin(
    shared: &Shared,
    name: &str,
    file: Option<&Path>,
) -> Result<Option<Arc<[u8]>>, RpcError> {
    let found = match file {
        Some(file) => match tokio::fs::read(file).await {
            Ok(bytes) => Ok(Some(bytes)),
            Err(cause) => Err(format!("cannot read {}: {cause}", file.display()).into()),
        },
        None => shared.loader.find(name).await,
    };
    Ok(found.map_err(|error| unusable(name, &error))?.map(Arc::from))
}

pub(crate) fn not_on_run_path(shared: &Shared, name: &str) -> String {
    match shared.loader.run_path().as_str() {
        "" => format!("there is no run path to find {name}.wasm on"),
        folders => format!("there is no {name}.wasm on the run path ({folders})"),
    }
}

fn unusable(name: &str, error: &LoadError) -> RpcError {
    RpcError::operation_failed(format!("plugin {name} cannot be used: {error}"))
}

/// A name comes from a client, and becomes part of a file's name.
fn check_name(name: &str) -> Result<(), RpcError> {
    let starts_well = name.starts_with(|it: char| it.is_ascii_alphabetic() || it == '_');
    let is_allowed = |it: char| it.is_ascii_alphanumeric() || "_-.".contains(it);
    if starts_well && name.chars().all(is_allowed) && name.len() <= 240 {
        return Ok(());
    }
    Err(RpcError::invalid_value(format!("{:?} is not the name of a module", excerpt(name))))
}
