//! Where the store lives, and how it boots.

use std::path::PathBuf;

#[derive(Debug, Clone, Default)]
pub struct Config {
    pub state_dir: PathBuf,
    /// The checkpoint, if it is not `startup-cfg.xml` in the state directory.
    pub startup_file: Option<PathBuf>,
    /// What to boot from when nothing is saved, if not the state directory's
    /// `factory-startup-cfg.xml`.
    pub factory_file: Option<PathBuf>,
    pub boot_from: BootFrom,
    pub startup_error: OnError,
    /// Whether saved nodes that the schema lacks may be left out, where they would stop the boot.
    pub prune_unknown: bool,
    /// Neither loads nor saves the configuration. Modules and backups are still kept.
    pub volatile: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum BootFrom {
    #[default]
    Saved,
    Factory,
    Nothing,
}

/// What to do about a saved configuration that is damaged or does not fit the schema.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum OnError {
    #[default]
    Stop,
    /// Boot with the part that is good.
    Continue,
    /// Boot with the factory configuration.
    Fallback,
}
