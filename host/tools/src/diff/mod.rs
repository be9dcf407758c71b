//! `wasil yang diff`: what changed between two revisions, judged by RFC 7950 section 11.

mod definitions;
mod nodes;
mod types;

use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::PathBuf;

use wasil_yang::{Diagnostic, Diagnostics, Module, Schema, Status};

use super::check::counted;
use super::load::{Loaded, Sources};
use super::{ToolOutput, one_line};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    sources: Sources,
    /// The earlier revision
    old: PathBuf,
    /// The later revision
    new: PathBuf,
}

pub fn run(args: &Args) -> Result<ToolOutput, Diagnostics> {
    let load = |file: &PathBuf, previous: &Schema| {
        let files = std::slice::from_ref(file);
        args.sources.load(files, |set| set.implement_imports().keep_templates().recompile(previous))
    };
    // Compiled so, the two have the same ids for the same modules and identities.
    let old = load(&args.old, &Schema::default())?;
    let new = load(&args.new, old.schema())?;
    let mut comparison = Comparison {
        old: Side::of(&old)?,
        new: Side::of(&new)?,
        subject: String::new(),
        changes: Vec::new(),
    };
    comparison.modules();

    let Comparison { old, new, changes, .. } = comparison;
    let mut text: String = changes.iter().map(Change::line).collect();
    let breaking = changes.iter().filter(|change| change.verdict == Verdict::Breaking).count();
    if changes.is_empty() {
        text.push_str("no changes\n");
    } else {
        text.push_str(&format!("{}, {breaking} breaking\n", counted(changes.len(), "change")));
        if new.module.revision <= old.module.revision {
            let warning = Diagnostic::warning("the module changed, but has no newer `revision`");
            super::report(&warning.into());
        }
    }
    Ok(ToolOutput { text, is_accepted: breaking == 0 })
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Compatible,
    Breaking,
}

impl Verdict {
    fn compatible_if(is_compatible: bool) -> Self {
        if is_compatible { Self::Compatible } else { Self::Breaking }
    }
}

struct Change {
    verdict: Verdict,
    subject: String,
    what: String,
}

impl Change {
    fn line(&self) -> String {
        let verdict = if self.verdict == Verdict::Breaking { "breaking" } else { "compatible" };
        format!("{verdict:<10}  {}: {}\n", one_line(&self.subject), one_line(&self.what))
    }
}

#[derive(Clone, Copy)]
struct Side<'s> {
    loaded: &'s Loaded,
    module: &'s Module,
}

impl<'s> Side<'s> {
    fn of(loaded: &'s Loaded) -> Result<Self, Diagnostics> {
        let module =
            loaded.modules().next().ok_or_else(|| Diagnostic::error("no module to compare"))?;
        Ok(Self { loaded, module })
    }
}

struct Comparison<'s> {
    old: Side<'s>,
    new: Side<'s>,
    /// What the changes in hand are changes of.
    subject: String,
    changes: Vec<Change>,
}

/// The kinds of rule that section 11 has.
impl Comparison<'_> {
    fn note(&mut self, verdict: Verdict, what: impl Into<String>) {
        self.changes.push(Change { verdict, subject: self.subject.clone(), what: what.into() });
    }

    fn value<T: PartialEq + Display>(&mut self, name: &str, old: T, new: T, is_compatible: bool) {
        if old != new {
            let what = format!("{name} changed from {old} to {new}");
            self.note(Verdict::compatible_if(is_compatible), what);
        }
    }

    /// A property that may be added, but then must stay as it is.
    fn addable(&mut self, name: &str, old: Option<&str>, new: Option<&str>) {
        match (old, new) {
            (None, Some(new)) => self.note(Verdict::Compatible, format!("{name} \"{new}\" added")),
            (Some(old), None) => self.note(Verdict::Breaking, format!("{name} \"{old}\" removed")),
            (Some(old), Some(new)) => {
                self.value(name, format!("\"{old}\""), format!("\"{new}\""), false)
            }
            (None, None) => {}
        }
    }

    /// A set whose members may come, or may go, as `[added, removed]` say.
    fn members<T: Ord + Display>(
        &mut self,
        name: &str,
        old: impl IntoIterator<Item = T>,
        new: impl IntoIterator<Item = T>,
        [added, removed]: [Verdict; 2],
    ) {
        let (old, new): (BTreeSet<_>, BTreeSet<_>) =
            (old.into_iter().collect(), new.into_iter().collect());
        for member in old.difference(&new) {
            self.note(removed, format!("{name} \"{member}\" removed"));
        }
        for member in new.difference(&old) {
            self.note(added, format!("{name} \"{member}\" added"));
        }
    }

    fn status(&mut self, old: Status, new: Status) {
        self.value("status", old.as_str(), new.as_str(), new > old);
    }

    fn documentation(&mut self, name: &str, old: Option<&str>, new: Option<&str>) {
        if old.map(one_line) != new.map(one_line) {
            self.note(Verdict::Compatible, format!("{name} changed"));
        }
    }
}

/// For [`Comparison::members`]: constraints may only go.
const MAY_SHRINK: [Verdict; 2] = [Verdict::Breaking, Verdict::Compatible];
/// For [`Comparison::members`]: choices may only come.
const MAY_GROW: [Verdict; 2] = [Verdict::Compatible, Verdict::Breaking];
