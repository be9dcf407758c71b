//! The commits since the checkpoint, in a redb database.
//!
//! Commits and checkpoints share one sequence of numbers. A checkpoint holds every commit up to its
//! own number. It is recorded here before its file is installed, so whichever file a crash leaves,
//! the journal knows it by its digest.

use std::fs::{self, File};
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};

use redb::backends::InMemoryBackend;
use redb::{ReadableDatabase, ReadableTable, StorageBackend, TableDefinition, WriteTransaction};

use crate::directory::FORMAT;
use crate::error::Doing;
use crate::files::{create_private, if_exists, sync_parent, with_suffix};
use crate::records::CheckpointRecord;
use crate::{Error, ModuleRecord};

const META: TableDefinition<&str, u64> = TableDefinition::new("meta");
const CHECKPOINTS: TableDefinition<u64, &[u8]> = TableDefinition::new("checkpoints");
const COMMITS: TableDefinition<u64, &[u8]> = TableDefinition::new("commits");
/// The whole module set, for each commit that changed it.
const MODULES: TableDefinition<u64, &[u8]> = TableDefinition::new("modules");

/// Rows are read once, at boot, so a cache is of little use.
const CACHE_BYTES: usize = 1 << 20;

type Fault = Box<dyn std::error::Error + Send + Sync>;

/// Every row, in order.
#[derive(Default)]
pub(crate) struct Contents {
    pub checkpoints: Vec<(u64, CheckpointRecord)>,
    pub commits: Vec<(u64, Vec<u8>)>,
    pub modules: Vec<(u64, Vec<ModuleRecord>)>,
}

pub(crate) struct Database {
    path: PathBuf,
    /// None after a failure: redb then refuses all work until it is opened again.
    database: Option<redb::Database>,
    /// Rows from this number on belong to a write that was refused.
    refused_from: Option<u64>,
}

impl Database {
    /// Opens the journal, or makes an empty one if there is no file.
    pub fn open(path: &Path) -> Result<(Self, Contents), Error> {
        let damaged = |cause: Fault| Error::DamagedJournal {
            path: path.to_owned(),
            cause: cause.to_string(),
        };
        if if_exists(path.symlink_metadata()).doing("read", path)?.is_none() {
            create(path)?;
        }
        let database = open_checked(path).map_err(damaged)?;
        let found = format(&database).map_err(damaged)?;
        if found > FORMAT {
            return Err(Error::NewerFormat { path: path.to_owned(), found, known: FORMAT });
        }
        let refused_from = refusals(path)?.into_iter().min();
        let mut journal = Self { path: path.to_owned(), database: Some(database), refused_from };
        let contents = read(journal.recover()?).map_err(damaged)?;
        Ok((journal, contents))
    }

    pub fn append(
        &mut self,
        sequence: u64,
        changes: &[u8],
        modules: Option<&[ModuleRecord]>,
    ) -> Result<(), Error> {
        self.write(|transaction| {
            transaction.open_table(COMMITS)?.insert(sequence, changes)?;
            if let Some(modules) = modules {
                let modules = serde_json::to_vec(modules)?;
                transaction.open_table(MODULES)?.insert(sequence, modules.as_slice())?;
            }
            Ok(())
        })
        .inspect_err(|_| self.refuse(sequence))
    }

    /// Records a checkpoint whose file is about to be installed.
    pub fn announce(&mut self, sequence: u64, checkpoint: &CheckpointRecord) -> Result<(), Error> {
        self.write(|transaction| insert_checkpoint(transaction, sequence, checkpoint))
    }

    /// Forgets all that an installed checkpoint has overtaken.
    pub fn trim(&mut self, sequence: u64) -> Result<(), Error> {
        self.write(|transaction| {
            transaction.open_table(CHECKPOINTS)?.retain_in(..sequence, |_, _| false)?;
            for table in [COMMITS, MODULES] {
                transaction.open_table(table)?.retain_in(..=sequence, |_, _| false)?;
            }
            Ok(())
        })
    }

    /// Forgets everything, and builds on this checkpoint from now on.
    pub fn reset(&mut self, sequence: u64, checkpoint: &CheckpointRecord) -> Result<(), Error> {
        self.write(|transaction| {
            remove_from(transaction, 0)?;
            insert_checkpoint(transaction, sequence, checkpoint)
        })
    }

    /// Makes sure that a refused write never comes back, although its sync may have been all that
    /// failed. The note is an empty file's name, which needs neither free blocks nor a sync to
    /// outlive this process.
    pub fn refuse(&mut self, sequence: u64) {
        let sequence = self.refused_from.map_or(sequence, |earlier| earlier.min(sequence));
        self.refused_from = Some(sequence);
        let noted = File::create(refusal_note(&self.path, sequence));
        if let (Err(unnoted), Err(error)) = (noted, self.recover()) {
            tracing::error!("{error}; nor can the refusal be noted beside it: {unnoted}");
        }
    }

    pub fn needs_recovery(&self) -> bool {
        self.refused_from.is_some()
    }

    /// Opens the database again if need be, and takes out the rows of a refused write.
    pub fn recover(&mut self) -> Result<&redb::Database, Error> {
        let database = match self.database.take() {
            Some(database) => database,
            None => builder().open(&self.path).map_err(|cause| self.failure(cause.into()))?,
        };
        if let Some(sequence) = self.refused_from {
            transact(&database, |transaction| remove_from(transaction, sequence))
                .map_err(|cause| self.failure(cause))?;
            for noted in refusals(&self.path)? {
                let note = refusal_note(&self.path, noted);
                fs::remove_file(&note).doing("remove", &note)?;
            }
            // A note that outlived its rows would take later commits with it.
            sync_parent(&self.path)?;
            self.refused_from = None;
        }
        Ok(self.database.insert(database))
    }

    fn write(
        &mut self,
        change: impl FnOnce(&WriteTransaction) -> Result<(), Fault>,
    ) -> Result<(), Error> {
        transact(self.recover()?, change).map_err(|cause| {
            self.database = None;
            self.failure(cause)
        })
    }

    fn failure(&self, cause: Fault) -> Error {
        Error::Journal { path: self.path.clone(), cause: cause.to_string() }
    }
}

fn builder() -> redb::Builder {
    let mut builder = redb::Database::builder();
    builder.set_cache_size(CACHE_BYTES);
    builder
}

/// Built aside and renamed, so that a journal which is there but empty is always damage.
fn create(path: &Path) -> Result<(), Error> {
    let temporary = with_suffix(path, ".tmp");
    create_private(&temporary).doing("create", path)?;
    let initialise = || {
        transact(&builder().create(&temporary)?, |transaction| {
            transaction.open_table(META)?.insert("format", FORMAT)?;
            remove_from(transaction, 0)?;
            insert_checkpoint(transaction, 0, &CheckpointRecord::default())
        })
    };
    initialise()
        .map_err(|cause| Error::Journal { path: path.to_owned(), cause: cause.to_string() })?;
    for stale in refusals(path)? {
        fs::remove_file(refusal_note(path, stale)).doing("remove a note beside", path)?;
    }
    fs::rename(&temporary, path).doing("create", path)?;
    sync_parent(path)
}

/// Tries a copy first, since redb writes to a file that it sets out to repair.
fn open_checked(path: &Path) -> Result<redb::Database, Fault> {
    let bytes = fs::read(path)?;
    if bytes.is_empty() {
        return Err("it is empty".into());
    }
    let trial = move || -> Result<(), Fault> {
        let copy = InMemoryBackend::new();
        copy.set_len(bytes.len() as u64)?;
        copy.write(0, &bytes)?;
        builder().set_check_integrity_on_open(true).create_with_backend(copy)?;
        Ok(())
    };
    // redb asserts on some kinds of damage.
    catch_unwind(trial).map_err(|_| "it is not a whole database")??;
    Ok(builder().open(path)?)
}

fn format(database: &redb::Database) -> Result<u64, Fault> {
    let meta = database.begin_read()?.open_table(META)?;
    Ok(meta.get("format")?.ok_or("it has no format number")?.value())
}

fn read(database: &redb::Database) -> Result<Contents, Fault> {
    Ok(Contents {
        checkpoints: rows(database, CHECKPOINTS, |row| Ok(serde_json::from_slice(row)?))?,
        commits: rows(database, COMMITS, |row| Ok(row.to_vec()))?,
        modules: rows(database, MODULES, |row| Ok(serde_json::from_slice(row)?))?,
    })
}

fn rows<T>(
    database: &redb::Database,
    table: TableDefinition<u64, &[u8]>,
    decode: impl Fn(&[u8]) -> Result<T, Fault>,
) -> Result<Vec<(u64, T)>, Fault> {
    let table = database.begin_read()?.open_table(table)?;
    let decoded = table.iter()?.map(|row| {
        let (sequence, row) = row?;
        Ok((sequence.value(), decode(row.value())?))
    });
    decoded.collect()
}

fn transact(
    database: &redb::Database,
    change: impl FnOnce(&WriteTransaction) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let transaction = database.begin_write()?;
    change(&transaction)?;
    Ok(transaction.commit()?)
}

fn insert_checkpoint(
    transaction: &WriteTransaction,
    sequence: u64,
    checkpoint: &CheckpointRecord,
) -> Result<(), Fault> {
    let row = serde_json::to_vec(checkpoint)?;
    transaction.open_table(CHECKPOINTS)?.insert(sequence, row.as_slice())?;
    Ok(())
}

fn remove_from(transaction: &WriteTransaction, sequence: u64) -> Result<(), Fault> {
    for table in [CHECKPOINTS, COMMITS, MODULES] {
        transaction.open_table(table)?.retain_in(sequence.., |_, _| false)?;
    }
    Ok(())
}

fn refusal_note(journal: &Path, sequence: u64) -> PathBuf {
    journal.with_file_name(format!("refused-{sequence}"))
}

fn refusals(journal: &Path) -> Result<Vec<u64>, Error> {
    let directory = journal.parent().unwrap_or(journal);
    let entries = fs::read_dir(directory).doing("list", directory)?.flatten();
    let sequence = |name: &str| name.strip_prefix("refused-")?.parse().ok();
    Ok(entries.filter_map(|entry| sequence(entry.file_name().to_str()?)).collect())
}
