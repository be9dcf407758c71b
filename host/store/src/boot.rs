//! Working out what was saved, from files that a crash, a fault or a person may have changed.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use wasil_data::{RpcError, Tree};
use wasil_yang::Schema;

use crate::database::{Contents, Database};
use crate::disk::{Disk, Snapshot};
use crate::encoding::{self, Faults};
use crate::error::Doing;
use crate::files::{Staged, if_exists, move_aside, name_aside, write_atomically};
use crate::records::CheckpointRecord;
use crate::{BootFrom, Config, Digest, Error, ModuleRecord, OnError};

/// The configuration to boot with.
pub struct Loaded {
    pub tree: Tree,
    pub origin: Origin,
    /// The faults for which nodes were left out, where the caller tolerated them.
    pub tolerated: Vec<RpcError>,
}

impl Loaded {
    fn whole(tree: Tree, origin: Origin) -> Self {
        Self { tree, origin, tolerated: Vec::new() }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Origin {
    /// This checkpoint, and the journal.
    Saved(PathBuf),
    Factory(PathBuf),
    Supplied,
    Nothing,
}

/// What was on disk when the store opened.
pub(crate) struct Found {
    config: Config,
    checkpoint: Option<Vec<u8>>,
    /// The commits that the checkpoint lacks.
    commits: Vec<Vec<u8>>,
    /// Whether the journal builds on this checkpoint. If not, someone else wrote or removed it.
    known: bool,
}

impl Found {
    pub fn survey(config: Config) -> Result<(Self, Disk), Error> {
        let startup_file = startup_file(&config);
        let (database, contents) = open_database(&config)?;
        let checkpoint = read_checkpoint(&config, &startup_file)?;

        let digest = checkpoint.as_deref().map(Digest::of);
        let Contents { checkpoints, commits, modules } = contents;
        let numbers = checkpoints.iter().map(|row| row.0).chain(commits.iter().map(|row| row.0));
        let sequence = numbers.max().unwrap_or(0);
        let matching = checkpoints.iter().rfind(|(_, record)| record.sha256 == digest);
        let (base, record) = matching.or(checkpoints.first()).cloned().unwrap_or_default();
        let modules = latest_modules(record, modules, base);
        let commits = commits.into_iter().filter(|(number, row)| *number > base && !row.is_empty());
        let commits = commits.map(|(_, row)| row).collect();

        let disk = Disk::new(startup_file, config.volatile, database, sequence, modules);
        Ok((Self { config, checkpoint, commits, known: matching.is_some() }, disk))
    }

    pub fn load(
        &mut self,
        disk: &Disk,
        schema: &Arc<Schema>,
        is_tolerated: &dyn Fn(&RpcError) -> bool,
    ) -> Result<Loaded, Error> {
        match (self.config.boot_from, self.checkpoint.take().filter(|_| !self.config.volatile)) {
            (BootFrom::Saved, Some(document)) => {
                self.load_saved(disk, schema, &document, is_tolerated)
            }
            (BootFrom::Nothing, _) => {
                self.abandon_commits(disk)?;
                Ok(Loaded::whole(Tree::default(), Origin::Nothing))
            }
            _ => {
                self.abandon_commits(disk)?;
                self.load_factory(schema)
            }
        }
    }

    pub fn load_supplied(
        &mut self,
        disk: &Disk,
        schema: &Arc<Schema>,
        document: &[u8],
    ) -> Result<Loaded, Error> {
        let origin = "the configuration that the system plugin supplied";
        self.checkpoint = None;
        let loaded = match self.read_foreign(schema, document, origin) {
            Ok(tree) => Loaded::whole(tree, Origin::Supplied),
            Err(error) if self.config.startup_error == OnError::Stop => return Err(error),
            Err(error) => {
                tracing::error!("{error}");
                self.load_factory(schema)?
            }
        };
        self.abandon_commits(disk)?;
        Ok(loaded)
    }

    pub fn fall_back(&mut self, disk: &Disk, schema: &Arc<Schema>) -> Result<Loaded, Error> {
        if !self.config.volatile {
            disk.catch_up()?;
            disk.start_afresh();
            reject(&disk.startup_file)?;
            self.abandon_commits(disk)?;
        }
        self.load_factory(schema)
    }

    pub fn amend_saved(
        &mut self,
        disk: &Disk,
        schema: &Arc<Schema>,
        change: &dyn Fn(&Tree) -> Result<Tree, Error>,
    ) -> Result<(), Error> {
        let document = self.checkpoint.as_deref().filter(|_| !self.config.volatile);
        let read = document.and_then(|it| encoding::read_document(schema, it).ok());
        let Some((mut tree, mut faults)) = read else { return Ok(()) };
        for commit in self.commits.iter().filter(|_| self.known) {
            encoding::replay(schema, &mut tree, commit, &mut faults);
        }
        if !faults.is_empty() {
            return Ok(());
        }
        let changed = change(&tree)?;
        if changed != tree {
            if !self.known {
                self.export_commits(disk)?;
            }
            disk.rewrite(Snapshot::new(schema, &changed), None)?;
            self.checkpoint = read_checkpoint(&self.config, &disk.startup_file)?;
            (self.commits, self.known) = (Vec::new(), true);
        }
        Ok(())
    }

    fn load_saved(
        &mut self,
        disk: &Disk,
        schema: &Arc<Schema>,
        document: &[u8],
        is_tolerated: &dyn Fn(&RpcError) -> bool,
    ) -> Result<Loaded, Error> {
        let path = &disk.startup_file;
        let (mut tree, mut faults) = match encoding::read_document(schema, document) {
            Ok(read) => read,
            Err(cause) => {
                put_damaged_checkpoint_aside(&self.config, path, cause)?;
                self.abandon_commits(disk)?;
                return self.load_factory(schema);
            }
        };
        if self.known {
            for commit in &self.commits {
                encoding::replay(schema, &mut tree, commit, &mut faults);
            }
        }

        let origin = Origin::Saved(path.clone());
        let (tolerated, verdict) = match self.known && faults.all().iter().all(is_tolerated) {
            true => (faults.all().to_vec(), Ok(())),
            false => (Vec::new(), self.judge(&faults, &path.display().to_string())),
        };
        match verdict {
            Err(error) if self.config.startup_error == OnError::Fallback => {
                tracing::error!("{error}");
                return self.fall_back(disk, schema);
            }
            Err(error) => return Err(error),
            Ok(()) if !faults.is_empty() => {
                let copy = name_aside(path, "pruned");
                write_atomically(&copy, document)?;
                tracing::warn!("the whole of {} is kept as {}", path.display(), copy.display());
                self.export_commits(disk)?;
                disk.rewrite(Snapshot::new(schema, &tree), None)?;
            }
            Ok(()) if self.known => {
                disk.resume(Snapshot::new(schema, &tree), !self.commits.is_empty());
                self.commits.clear();
            }
            Ok(()) => {
                tracing::info!("{} was not written by this server, and wins", path.display());
                self.export_commits(disk)?;
                disk.forget_commits(Some(Digest::of(document)))?;
                disk.resume(Snapshot::new(schema, &tree), false);
            }
        }
        Ok(Loaded { tree, origin, tolerated })
    }

    fn load_factory(&self, schema: &Schema) -> Result<Loaded, Error> {
        let default = || self.config.state_dir.join("factory-startup-cfg.xml");
        let path = self.config.factory_file.clone().unwrap_or_else(default);
        if self.config.factory_file.is_none() && !path.exists() {
            return Ok(Loaded::whole(Tree::default(), Origin::Nothing));
        }
        let document = fs::read(&path).doing("read the factory configuration", &path)?;
        let tree = self.read_foreign(schema, &document, &path.display().to_string())?;
        Ok(Loaded::whole(tree, Origin::Factory(path)))
    }

    /// Reads a document that the store never overwrites, and so need not keep.
    fn read_foreign(&self, schema: &Schema, document: &[u8], origin: &str) -> Result<Tree, Error> {
        let (tree, faults) = encoding::read_document(schema, document)
            .map_err(|faults| Error::Unfit { origin: origin.to_owned(), faults })?;
        self.judge(&faults, origin).map(|()| tree)
    }

    /// Whether the boot may go on without the nodes that did not fit.
    fn judge(&self, faults: &Faults, origin: &str) -> Result<(), Error> {
        if faults.is_empty() {
            return Ok(());
        }
        let prunable = self.config.prune_unknown && faults.are_all_unknown_nodes();
        if !prunable && self.config.startup_error != OnError::Continue {
            return Err(Error::Unfit { origin: origin.to_owned(), faults: faults.to_string() });
        }
        tracing::warn!("leaving out of {origin} what does not fit the loaded modules:\n{faults}");
        Ok(())
    }

    /// For a boot from something other than what was saved, which the first save will replace.
    fn abandon_commits(&mut self, disk: &Disk) -> Result<(), Error> {
        if self.config.volatile || self.commits.is_empty() {
            return Ok(());
        }
        self.export_commits(disk)?;
        // While their checkpoint is in place, an ordinary boot can still use them.
        if self.known && disk.startup_file.exists() { Ok(()) } else { disk.forget_commits(None) }
    }

    fn export_commits(&mut self, disk: &Disk) -> Result<(), Error> {
        if self.commits.is_empty() {
            return Ok(());
        }
        let path = name_aside(&disk.startup_file, "commits");
        Staged::write(&path, |out| encoding::write_commits(&self.commits, out))?.install()?;
        tracing::warn!(
            "the journal held {} commit(s) that {} lacks; they are saved in {}",
            self.commits.len(),
            disk.startup_file.display(),
            path.display()
        );
        self.commits.clear();
        Ok(())
    }
}

fn startup_file(config: &Config) -> PathBuf {
    let default = || config.state_dir.join("startup-cfg.xml");
    let path = config.startup_file.clone().unwrap_or_else(default);
    // Replace the file that a link points to, not the link.
    if path.is_symlink() { path.canonicalize().unwrap_or(path) } else { path }
}

fn open_database(config: &Config) -> Result<(Database, Contents), Error> {
    let path = config.state_dir.join("journal.redb");
    match Database::open(&path) {
        Err(Error::DamagedJournal { cause, .. }) if config.startup_error != OnError::Stop => {
            put_aside(&path, &cause)?;
            if config.startup_error == OnError::Fallback && !config.volatile {
                reject(&startup_file(config))?;
            }
            Database::open(&path)
        }
        opened => opened,
    }
}

fn read_checkpoint(config: &Config, path: &Path) -> Result<Option<Vec<u8>>, Error> {
    match if_exists(fs::read(path)) {
        Ok(document) => Ok(document),
        Err(_) if config.volatile => Ok(None),
        Err(cause) => put_damaged_checkpoint_aside(config, path, cause.to_string()).map(|()| None),
    }
}

fn put_damaged_checkpoint_aside(config: &Config, path: &Path, cause: String) -> Result<(), Error> {
    match config.startup_error {
        OnError::Stop => Err(Error::DamagedCheckpoint { path: path.to_owned(), cause }),
        OnError::Continue | OnError::Fallback => put_aside(path, &cause),
    }
}

fn put_aside(path: &Path, cause: &str) -> Result<(), Error> {
    let aside = move_aside(path, "damaged")?;
    tracing::error!(
        "{} is damaged ({cause}), and was moved to {}",
        path.display(),
        aside.display()
    );
    Ok(())
}

fn reject(startup_file: &Path) -> Result<(), Error> {
    if startup_file.exists() {
        let aside = move_aside(startup_file, "rejected")?;
        tracing::warn!("the saved configuration was moved to {}", aside.display());
    }
    Ok(())
}

fn latest_modules(
    checkpoint: CheckpointRecord,
    mut changes: Vec<(u64, Vec<ModuleRecord>)>,
    base: u64,
) -> Vec<ModuleRecord> {
    let latest = changes.pop().filter(|(sequence, _)| *sequence > base);
    latest.map_or(checkpoint.modules, |(_, modules)| modules)
}
