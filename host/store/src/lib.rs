//! What survives a restart: the saved configuration, the loaded modules, and backups.
//!
//! The configuration is a checkpoint that people can read, plus a journal of the commits since.
//! Every call blocks until what it wrote is on disk, and one that fails leaves what was saved as it
//! was. `docs/state-directory.md` gives the format.
//!
//! Internal to wasil: this API may change in any release.

mod backups;
mod boot;
mod checkpoint;
mod commit_ids;
mod config;
mod contract;
mod database;
mod digest;
mod directory;
mod disk;
mod doubts;
mod encoding;
mod error;
mod files;
mod kept;
mod records;
mod store;

pub use backups::{Backup, Backups, MAX_BACKUP_NAME};
pub use boot::{Loaded, Origin};
pub use config::{BootFrom, Config, OnError};
pub use contract::Journal;
pub use digest::Digest;
pub use doubts::{DoubtFiles, EditInDoubt};
pub use error::Error;
pub use records::ModuleRecord;
pub use store::Store;
