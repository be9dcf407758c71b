//! Yuma's flags that have no meaning here. Scripts may keep passing them.

use clap::{Arg, ArgAction, ArgMatches, Command};

/// Each flag, whether it takes a value, and why it is not needed.
const IGNORED: &[(&str, bool, &str)] = &[
    ("audit-log-append", false, "a log is always appended to"),
    ("log-append", false, "a log is always appended to"),
    ("brief", false, "there is one help text"),
    ("normal", false, "there is one help text"),
    ("full", false, "there is one help text"),
    ("delete-empty-npcontainers", true, "an empty non-presence container is never stored"),
    ("max-burst", true, "each subscriber gets notifications as fast as it reads them"),
    ("non-advertised-module", true, "every loaded module is advertised"),
    ("subdirs", true, "folders below the module path are always searched"),
    ("system-sorted", true, "system-ordered lists are always sorted"),
    ("usexmlorder", false, "elements may come in any order"),
    ("warn-error", true, "`wasil yang check` reports on modules"),
    ("warn-idlen", true, "`wasil yang check` reports on modules"),
    ("warn-linelen", true, "`wasil yang check` reports on modules"),
    ("warn-off", true, "`wasil yang check` reports on modules"),
    ("warn-up", true, "`wasil yang check` reports on modules"),
    ("watcher-interval", true, "the watcher sees a crash at once"),
    ("with-nmda", true, "NMDA is always on"),
    ("with-validate", true, "`validate` is always offered"),
];

/// A warning for each such flag that was given.
#[derive(Debug, Clone, Default)]
pub struct Ignored(pub Vec<String>);

impl clap::Args for Ignored {
    fn augment_args(command: Command) -> Command {
        command.args(IGNORED.iter().map(|&(name, takes_value, _)| {
            let action = if takes_value { ArgAction::Append } else { ArgAction::SetTrue };
            Arg::new(name).long(name).action(action).hide(true)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Ignored {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = IGNORED.iter().filter(|(name, ..)| super::files::is_given(matches, name));
        Ok(Self(given.map(|(name, _, why)| format!("--{name} is ignored: {why}")).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
