//! The folders in which modules are looked for.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Diagnostic, Diagnostics, Source, limits};

/// Folders, searched with their subfolders for `NAME[@REVISION].yang` or `.yin`. Clones share a
/// cache of parsed files, each of which is read again when it changes.
#[derive(Debug, Clone, Default)]
pub struct ModulePath {
    folders: Vec<PathBuf>,
    /// Searched after `folders`, and without their subfolders.
    beside: Vec<PathBuf>,
    last_resort: Option<fn() -> &'static [Source]>,
    cache: Arc<Mutex<Cache>>,
}

#[derive(Debug, Default)]
struct Cache {
    files: FxHashMap<PathBuf, (Stamp, Source)>,
    listing: Option<Arc<Listing>>,
}

/// What tells that a file or folder has changed.
type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

/// Whether a change could follow within the same tick of the file system's clock, unseen.
fn is_recent(stamp: Stamp) -> bool {
    stamp.is_some_and(|(modified, _)| modified.elapsed().is_ok_and(|age| age.as_secs() < 2))
}

impl ModulePath {
    pub fn new(folders: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { folders: folders.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// Also looks among the files next to this one, though not in their subfolders.
    pub fn beside(mut self, file: &Path) -> Self {
        let folder = file.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(".".as_ref());
        if !self.folders().any(|known| known == folder) {
            self.beside.push(folder.to_owned());
            self.cache = Arc::default();
        }
        self
    }

    /// Adds modules for what the folders lack. They are asked for only then.
    pub fn with_last_resort(self, modules: fn() -> &'static [Source]) -> Self {
        Self { last_resort: Some(modules), ..self }
    }

    pub fn folders(&self) -> impl Iterator<Item = &Path> {
        self.folders.iter().chain(&self.beside).map(PathBuf::as_path)
    }

    /// The module or submodule of that revision, or the newest. An error is a file that is broken.
    pub fn find(&self, name: &str, revision: Option<&str>) -> Result<Option<Source>, Diagnostics> {
        self.find_in(&self.listing(), name, revision)
    }

    /// The files that the folders hold now.
    pub(crate) fn listing(&self) -> Arc<Listing> {
        let cached = self.cache().listing.clone();
        cached.filter(|listing| listing.is_current()).unwrap_or_else(|| {
            let mut listing = Listing::default();
            let mut visited = FxHashSet::default();
            for folder in &self.folders {
                listing.add(folder, limits::FOLDER_DEPTH, &mut visited);
            }
            for folder in &self.beside {
                listing.add(folder, 0, &mut visited);
            }
            listing.files.sort_by(|a, b| a.module().cmp(b.module()));
            let listing = Arc::new(listing);
            let is_settled = !listing.folders.iter().any(|&(_, stamp)| is_recent(stamp));
            self.cache().listing = is_settled.then(|| Arc::clone(&listing));
            listing
        })
    }

    pub(crate) fn find_in(
        &self,
        listing: &Listing,
        name: &str,
        revision: Option<&str>,
    ) -> Result<Option<Source>, Diagnostics> {
        let files = listing.files_of(name);
        // A date in a file's name saves reading the file.
        let date = revision.or_else(|| files.clone().filter_map(ModuleFile::revision).max());
        let mut best: Option<Source> = None;
        let mut broken = None;
        for file in files.filter(|it| it.revision().is_none() || it.revision() == date) {
            match self.read(&listing.path_of(file), name) {
                Ok(source) if revision.is_some() && source.revision() != revision => {}
                Ok(source)
                    if best.as_ref().is_some_and(|it| it.revision() >= source.revision()) => {}
                Ok(source) => best = Some(source),
                Err(faults) if best.is_none() => broken = broken.or(Some(faults)),
                Err(_) => {}
            }
        }
        // Passing over a broken file could load another revision than the operator meant.
        if let Some(faults) = broken.filter(|_| revision.is_none() || best.is_none()) {
            return Err(faults);
        }
        let is_it =
            |it: &&Source| it.name() == name && (revision.is_none() || it.revision() == revision);
        Ok(best.or_else(|| self.last_resort?().iter().find(is_it).cloned()))
    }

    fn read(&self, path: &Path, name: &str) -> Result<Source, Diagnostics> {
        let now = stamp(path);
        if let Some((then, source)) = self.cache().files.get(path)
            && *then == now
        {
            return Ok(source.clone());
        }
        let source = Source::read(path)?;
        if source.name() != name {
            let message = format!("this file is named for `{name}`, but holds `{}`", source.name());
            return Err(Diagnostic::error(message).at(source.root()).into());
        }
        if !is_recent(now) {
            self.cache().files.insert(path.to_owned(), (now, source.clone()));
        }
        Ok(source)
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Listing {
    /// By module name, and within that in the order of the search.
    files: Vec<ModuleFile>,
    folders: Vec<(PathBuf, Stamp)>,
}

#[derive(Debug)]
struct ModuleFile {
    /// An index into the listing's folders.
    folder: usize,
    file_name: Box<str>,
}

impl ModuleFile {
    fn module(&self) -> &str {
        split_file_name(&self.file_name).map_or("", |(module, _)| module)
    }

    fn revision(&self) -> Option<&str> {
        split_file_name(&self.file_name)?.1
    }
}

impl Listing {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(ModuleFile::module)
    }

    fn files_of(&self, module: &str) -> impl Iterator<Item = &ModuleFile> + Clone {
        let first = self.files.partition_point(|file| file.module() < module);
        self.files[first..].iter().take_while(move |file| file.module() == module)
    }

    fn path_of(&self, file: &ModuleFile) -> PathBuf {
        self.folders[file.folder].0.join(&*file.file_name)
    }

    fn is_current(&self) -> bool {
        self.folders.iter().all(|(folder, then)| stamp(folder) == *then)
    }

    fn add(&mut self, folder: &Path, depth: usize, visited: &mut FxHashSet<PathBuf>) {
        // Links can lead to one folder twice, or in a circle.
        if fs::canonicalize(folder).is_ok_and(|real| !visited.insert(real)) {
            return;
        }
        let index = self.folders.len();
        self.folders.push((folder.to_owned(), stamp(folder)));
        let mut entries: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().collect();
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        let mut subfolders = Vec::new();
        for entry in entries {
            let (path, file_name) = (entry.path(), entry.file_name());
            let Some(file_name) = file_name.to_str().filter(|name| !name.starts_with('.')) else {
                continue;
            };
            let kind = entry.file_type().and_then(|kind| {
                if kind.is_symlink() { Ok(fs::metadata(&path)?.file_type()) } else { Ok(kind) }
            });
            match (kind, split_file_name(file_name)) {
                (Ok(kind), _) if kind.is_dir() && depth > 0 => subfolders.push(path),
                (Ok(kind), Some(_)) if kind.is_file() => {
                    self.files.push(ModuleFile { folder: index, file_name: file_name.into() });
                }
                _ => {}
            }
        }
        for subfolder in subfolders {
            self.add(&subfolder, depth - 1, visited);
        }
    }
}

/// The module and revision that a file's name stands for (RFC 7950 section 5.2).
pub(crate) fn split_file_name(file_name: &str) -> Option<(&str, Option<&str>)> {
    let (stem, extension) = file_name.rsplit_once('.')?;
    let is_module = ["yang", "yin"].iter().any(|known| extension.eq_ignore_ascii_case(known));
    is_module.then(|| stem.split_once('@').map_or((stem, None), |(name, date)| (name, Some(date))))
}
