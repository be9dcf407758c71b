//! Keeping the checkpoint and the journal in step.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use parking_lot::{Condvar, Mutex};
use wasil_data::Tree;
use wasil_yang::Schema;

use crate::checkpoint::{self, Backlog};
use crate::database::Database;
use crate::error::Doing;
use crate::files::{Staged, duplicate, name_aside};
use crate::records::CheckpointRecord;
use crate::{Digest, Error, ModuleRecord, encoding};

type Listener = Box<dyn Fn(String) + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Snapshot {
    schema: Arc<Schema>,
    tree: Tree,
}

impl Snapshot {
    pub fn new(schema: &Arc<Schema>, tree: &Tree) -> Self {
        Self { schema: Arc::clone(schema), tree: tree.clone() }
    }
}

pub(crate) struct Disk {
    pub startup_file: PathBuf,
    volatile: bool,
    /// Held while the checkpoint is written, and taken before `state`.
    file: Mutex<CheckpointFile>,
    /// Held only for one write to the journal, so a commit never waits for a checkpoint.
    state: Mutex<State>,
    work: Condvar,
}

struct CheckpointFile {
    /// How the file looked when it was last read or written here.
    stamp: Option<Stamp>,
    listener: Option<Listener>,
}

type Stamp = (u64, SystemTime);

struct State {
    database: Database,
    /// The highest number in use.
    sequence: u64,
    /// What the checkpoint and journal add up to. None if the server booted from something else.
    saved: Option<Snapshot>,
    modules: Vec<ModuleRecord>,
    backlog: Option<Backlog>,
    stopping: bool,
}

impl Disk {
    pub fn new(
        startup_file: PathBuf,
        volatile: bool,
        database: Database,
        sequence: u64,
        modules: Vec<ModuleRecord>,
    ) -> Self {
        let file = CheckpointFile { stamp: stamp(&startup_file), listener: None };
        let state =
            State { database, sequence, saved: None, modules, backlog: None, stopping: false };
        let (file, state) = (Mutex::new(file), Mutex::new(state));
        Self { startup_file, volatile, file, state, work: Condvar::new() }
    }

    pub fn modules(&self) -> Vec<ModuleRecord> {
        self.state.lock().modules.clone()
    }

    pub fn listen(&self, listener: Listener) {
        self.file.lock().listener = Some(listener);
    }

    /// Takes `saved` as what the files hold, so that later commits are saved as differences from it.
    pub fn resume(&self, saved: Snapshot, checkpoint_lags: bool) {
        let mut state = self.state.lock();
        state.saved = Some(saved);
        state.backlog = checkpoint_lags.then(Backlog::overdue);
        self.work.notify_one();
    }

    /// Empties the journal, which from now on builds on the file with this digest.
    pub fn forget_commits(&self, sha256: Option<Digest>) -> Result<(), Error> {
        let mut state = self.state.lock();
        let record = CheckpointRecord { sha256, modules: state.modules.clone() };
        let sequence = state.sequence;
        state.database.reset(sequence, &record)
    }

    /// Makes the next save a whole one.
    pub fn start_afresh(&self) {
        let mut state = self.state.lock();
        state.saved = None;
        state.backlog = None;
    }

    pub fn save(&self, new: Snapshot, modules: Option<Vec<ModuleRecord>>) -> Result<(), Error> {
        let saved = self.state.lock().saved.clone();
        let (Some(saved), Ok(checkpoint)) = (saved, fs::metadata(&self.startup_file)) else {
            return self.rewrite(new, modules);
        };
        let changes = encoding::write_changes(&new.schema, &saved.tree, &new.tree);
        let mut state = self.state.lock();
        if !changes.is_empty() || modules.is_some() {
            state.append(&changes, modules)?;
        }
        state.saved = Some(new);
        if !changes.is_empty() {
            let before = state.backlog.unwrap_or(Backlog::on_checkpoint_of(checkpoint.len()));
            let backlog = state.backlog.insert(before.with_commit(changes.len()));
            // Where it is due later than before, the writer wakes by itself and waits again.
            if before.due().is_none() || backlog.due() < before.due() {
                self.work.notify_one();
            }
        }
        Ok(())
    }

    pub fn save_modules(&self, modules: Vec<ModuleRecord>) -> Result<(), Error> {
        let mut state = self.state.lock();
        if state.modules == modules { Ok(()) } else { state.append(&[], Some(modules)) }
    }

    pub fn rewrite(&self, new: Snapshot, modules: Option<Vec<ModuleRecord>>) -> Result<(), Error> {
        let mut file = self.file.lock();
        if self.volatile {
            if let Some(modules) = modules {
                self.save_modules(modules)?;
            }
            file.tell_listener(&new);
            return Ok(());
        }
        let staged = self.stage(&new)?;
        let mut state = self.state.lock();
        let modules = modules.unwrap_or_else(|| state.modules.clone());
        let record = CheckpointRecord { sha256: Some(staged.digest), modules };
        let sequence = state.sequence + 1;
        let installed = state.database.announce(sequence, &record);
        if let Err(error) = installed.and_then(|()| file.install(staged, &self.startup_file)) {
            state.database.refuse(sequence);
            return Err(error);
        }
        state.sequence = sequence;
        state.modules = record.modules;
        state.saved = Some(new.clone());
        state.backlog = None;
        state.trim(sequence);
        drop(state);
        file.tell_listener(&new);
        Ok(())
    }

    /// Considers a rewrite. If it is not worth its cost, the next commit makes it due again.
    pub fn is_worth_catching_up(&self) -> bool {
        // A plugin that keeps the configuration sees only checkpoints, and supplies the next boot.
        let has_listener = self.file.lock().listener.is_some();
        let mut state = self.state.lock();
        let State { backlog: Some(backlog), saved, .. } = &mut *state else { return false };
        if has_listener || backlog.is_in_proportion() {
            return true;
        }
        backlog.mark_considered();
        let saved = saved.clone();
        drop(state);
        // The file's size does not tell, since a short commit can delete nearly everything.
        saved.is_some_and(|Snapshot { schema, tree }| {
            checkpoint::is_small(|out| encoding::write_document(&schema, &tree, out))
        })
    }

    /// Moves the journal's commits into the checkpoint, while further ones arrive.
    pub fn catch_up(&self) -> Result<(), Error> {
        let mut file = self.file.lock();
        let mut state = self.state.lock();
        if state.database.needs_recovery()
            && let Err(error) = state.database.recover()
        {
            state.backlog = state.backlog.map(|_| Backlog::overdue());
            return Err(error);
        }
        let (Some(_), Some(saved)) = (state.backlog.take(), state.saved.clone()) else {
            return Ok(());
        };
        // A number of its own, so that it never replaces the record of the file now in place.
        state.sequence += 1;
        let (sequence, modules) = (state.sequence, state.modules.clone());
        drop(state);

        let installed = self.stage(&saved).and_then(|staged| {
            let record = CheckpointRecord { sha256: Some(staged.digest), modules };
            self.state.lock().database.announce(sequence, &record)?;
            file.install(staged, &self.startup_file)
        });
        if installed.is_ok() {
            self.state.lock().trim(sequence);
            file.tell_listener(&saved);
        } else {
            self.state.lock().backlog = Some(Backlog::overdue());
        }
        installed
    }

    /// Waits until a checkpoint is due. False if the store stops first.
    pub fn wait_for_work(&self, not_before: Instant) -> bool {
        let mut state = self.state.lock();
        while !state.stopping {
            match state.backlog.and_then(|backlog| Some(backlog.due()?.max(not_before))) {
                Some(due) if due <= Instant::now() => return true,
                Some(due) => drop(self.work.wait_until(&mut state, due)),
                None => self.work.wait(&mut state),
            }
        }
        false
    }

    pub fn stop(&self) {
        self.state.lock().stopping = true;
        self.work.notify_one();
    }

    fn stage(&self, snapshot: &Snapshot) -> Result<Staged, Error> {
        let Snapshot { schema, tree } = snapshot;
        Staged::write(&self.startup_file, |out| encoding::write_document(schema, tree, out))
    }
}

impl State {
    fn append(&mut self, changes: &[u8], modules: Option<Vec<ModuleRecord>>) -> Result<(), Error> {
        self.database.append(self.sequence + 1, changes, modules.as_deref())?;
        self.sequence += 1;
        if let Some(modules) = modules {
            self.modules = modules;
        }
        Ok(())
    }

    /// Rows that stay are skipped at boot, and go with the next checkpoint.
    fn trim(&mut self, sequence: u64) {
        if let Err(error) = self.database.trim(sequence) {
            tracing::warn!("{error}");
        }
    }
}

impl CheckpointFile {
    /// Puts the new file in place and keeps the one before, or leaves the old one in place.
    fn install(&mut self, staged: Staged, path: &Path) -> Result<(), Error> {
        let backup = path.with_file_name("backup-cfg.xml");
        let before = stamp(path).filter(|_| backup != path);
        if before.is_some() {
            if before != self.stamp {
                let aside = name_aside(path, "edited");
                duplicate(path, &aside)?;
                let (path, aside) = (path.display(), aside.display());
                tracing::warn!(
                    "{path} was edited while the server ran; that version is now {aside}"
                );
            }
            duplicate(path, &backup)?;
        }
        let installed = staged.install();
        if installed.is_err() && stamp(path) != before {
            // The rename worked and only its sync failed.
            let undone =
                if before.is_some() { fs::rename(&backup, path) } else { fs::remove_file(path) };
            if let Err(error) = undone.doing("restore", path) {
                tracing::error!("{error}");
            }
        }
        self.stamp = stamp(path);
        installed
    }

    fn tell_listener(&self, snapshot: &Snapshot) {
        let Some(listener) = &self.listener else { return };
        let mut document = Vec::new();
        if encoding::write_document(&snapshot.schema, &snapshot.tree, &mut document).is_ok() {
            listener(String::from_utf8_lossy(&document).into_owned());
        }
    }
}

fn stamp(path: &Path) -> Option<Stamp> {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}
