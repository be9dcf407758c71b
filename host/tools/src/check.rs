//! `wasil yang check`.

use std::sync::Arc;

use wasil_data::validate::Validator;
use wasil_yang::{Diagnostic, Diagnostics, Severity, Source};

use super::load::{Loaded, read_all};
use super::{Files, ToolOutput, report};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    /// Say which constraints a small change rechecks in full, and why
    #[arg(long)]
    rechecks: bool,
    /// Exit 1 on a warning too
    #[arg(long)]
    deny_warnings: bool,
}

pub fn run(args: &Args) -> ToolOutput {
    let Files { sources, files } = &args.files;
    let path = sources.path(files);
    let (files, mut found) = read_all(files, &path);
    let mut notes = Vec::new();
    for round in rounds(files) {
        let more =
            match sources.compile(round, path.clone(), |set| set.implement_imports().compile()) {
                Ok(loaded) => {
                    notes.extend(args.rechecks.then(|| rechecks(&loaded)));
                    loaded.compiled.warnings
                }
                Err(faults) => faults,
            };
        let new: Vec<_> = more.0.into_iter().filter(|it| !found.0.contains(it)).collect();
        found.0.extend(new);
    }
    report(&found);

    let count = |severity| found.iter().filter(|it| it.severity == severity).count();
    let (errors, warnings) = (count(Severity::Error), count(Severity::Warning));
    if errors + warnings > 0 {
        eprintln!("{} and {}", counted(errors, "error"), counted(warnings, "warning"));
    }
    let is_accepted = errors == 0 && !(args.deny_warnings && warnings > 0);
    ToolOutput { text: notes.concat(), is_accepted }
}

/// The files are compiled together, but a schema has room for only one revision of a module.
fn rounds(files: Vec<Source>) -> Vec<Vec<Source>> {
    let mut rounds: Vec<Vec<Source>> = Vec::new();
    for file in files {
        match rounds.iter_mut().find(|round| round.iter().all(|it| it.name() != file.name())) {
            Some(round) => round.push(file),
            None => rounds.push(vec![file]),
        }
    }
    rounds
}

fn rechecks(loaded: &Loaded) -> String {
    let modules: Vec<_> = loaded.modules().map(|module| module.id).collect();
    let validator = Validator::new(Arc::clone(&loaded.compiled.schema));
    let notes: Vec<_> = validator
        .rechecked_in_full()
        .into_iter()
        .filter(|recheck| modules.contains(&loaded.schema().node(recheck.node).module_id()))
        .map(|recheck| {
            let note = Diagnostic::new(Severity::Note, recheck.to_string());
            recheck.statement.iter().fold(note, |note, statement| note.at(statement.get()))
        })
        .collect();
    if notes.is_empty() {
        return "No constraint is rechecked in full.\n".to_owned();
    }
    format!("{}\n", Diagnostics(notes))
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
