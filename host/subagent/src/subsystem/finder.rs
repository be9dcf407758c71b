//! Which of the plugins on the run path fit a server's modules.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;
use wasil_instrumentation::{Contents, LoadError, Loader, Plugin};
use wasil_yang::Source;

/// A file, and what was made of it.
type Opened = (Arc<[u8]>, Arc<dyn Plugin>);

pub(super) struct Finder {
    run_path: Vec<PathBuf>,
    loader: Arc<dyn Loader>,
    opened: Mutex<HashMap<String, Opened>>,
}

impl Finder {
    pub fn new(run_path: Vec<PathBuf>, loader: Arc<dyn Loader>) -> Self {
        Self { run_path, loader, opened: Mutex::default() }
    }

    /// The plugins all of whose modules are among `offered`, each a `NAME@REVISION`. A module goes
    /// to the plugin of its own name before any bundle.
    pub async fn matching(&self, offered: impl Iterator<Item = &str>) -> Vec<String> {
        let split = |spec: &str| match spec.split_once('@') {
            Some((name, revision)) => (name.to_owned(), Some(revision.to_owned())),
            None => (spec.to_owned(), None),
        };
        let mut free: HashMap<_, _> = offered.map(split).collect();
        let mut names = Vec::from_iter(self.names());
        names.sort_by_key(|name| !free.contains_key(name));
        let mut matching = Vec::new();
        for name in names {
            let contents = async { self.loader.contents(&self.file(&name).await?) }.await;
            let contents = match contents {
                Ok(contents) if contents.modules.iter().all(|it| free.contains_key(it)) => contents,
                Err(error) if free.contains_key(&name) => {
                    tracing::error!(plugin = name, "cannot be used: {error}");
                    continue;
                }
                _ => continue,
            };
            match modules_of(&contents)
                .into_iter()
                .find(|(module, revision)| free.get(module) != Some(revision))
            {
                Some((module, _)) => tracing::error!(
                    plugin = name,
                    "is for another revision of {module} than the server's"
                ),
                None => {
                    free.retain(|module, _| !contents.modules.contains(module));
                    matching.push(name);
                }
            }
        }
        if matching.is_empty() {
            tracing::warn!(
                "no plugin on the run path ({}) fits the modules that the server offers",
                self.loader.run_path()
            );
        }
        matching
    }

    /// The plugin that is on the run path now. It is compiled again only if its file has changed.
    pub async fn open(&self, name: &str) -> Result<Arc<dyn Plugin>, LoadError> {
        let file: Arc<[u8]> = self.file(name).await?.into();
        if let Some((_, plugin)) = self.opened.lock().get(name).filter(|(known, _)| *known == file)
        {
            return Ok(Arc::clone(plugin));
        }
        let plugin = self.loader.open(name, Arc::clone(&file)).await?;
        self.opened.lock().insert(name.to_owned(), (file, Arc::clone(&plugin)));
        Ok(plugin)
    }

    async fn file(&self, name: &str) -> Result<Vec<u8>, LoadError> {
        self.loader.find(name).await?.ok_or_else(|| "its file is gone".into())
    }

    fn names(&self) -> BTreeSet<String> {
        let files = self.run_path.iter().flat_map(std::fs::read_dir).flatten().flatten();
        files
            .filter_map(|file| Some(file.file_name().to_str()?.strip_suffix(".wasm")?.to_owned()))
            .collect()
    }
}

/// Each module that a plugin implements, with the revision that it carries.
pub(super) fn modules_of(contents: &Contents) -> Vec<(String, Option<String>)> {
    let sources: Vec<_> =
        contents.files.iter().flat_map(|(name, text)| Source::parse(name, text.clone())).collect();
    let revision = |module: &str| {
        sources
            .iter()
            .filter(|it| it.name() == module)
            .filter_map(Source::revision)
            .max()
            .map(str::to_owned)
    };
    contents.modules.iter().map(|module| (module.clone(), revision(module))).collect()
}
