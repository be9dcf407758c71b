//! The commands that take a datastore whole: `diff`, `save` and the locks.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use nu_ansi_term::Color;
use wasil_data::{Change, ChangeKind, Diff, Node as Data, Parsed, Path, Position};
use wasil_yang::Schema;

use super::DATASTORES;
use super::local::seconds;
use crate::error::{Error, Result};
use crate::output::{Outline, Pen};
use crate::parameters::Parameters;
use crate::remote::{self, Remote, retrieval};
use crate::shell::Shell;
use crate::words::quote;

const LOCK_RETRY: Duration = Duration::from_millis(250);
/// How long leaving waits for each datastore that it compares.
const COMPARISON_TIMEOUT: Duration = Duration::from_secs(3);

pub(super) fn diff(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    let remote = &shell.remote;
    let from = parameters.one_of("from", DATASTORES)?.unwrap_or("running");
    let to = parameters.one_of("to", DATASTORES)?.unwrap_or("candidate");
    parameters.finish()?;
    if to == "candidate" && remote.target() != to {
        return Err(Error::usage("this server has no candidate: edits take effect at once"));
    }
    remote.refresh()?;
    let read = |source| remote.call(&retrieval(Some(source), ""));
    let (old, new) = (read(from)?, read(to)?);
    let schema = remote.schema_for_messages(&[&old, &new])?;
    let (old, new) = (remote::data(&schema, &old)?, remote::data(&schema, &new)?);
    if !has_same_unplaced(&old, &new) {
        remote.output.warn("data that fits no module differs too, and is not shown");
    }
    let changes = Diff::new(&old.value, &new.value).flatten();
    if changes.is_empty() {
        return remote.output.print("no changes\n");
    }
    let describe =
        |(path, change): &(Path, Change)| describe(&schema, remote.output.pen(), path, change);
    remote.output.print(&changes.iter().map(describe).collect::<String>())
}

fn describe(schema: &Schema, pen: Pen, path: &Path, change: &Change) -> String {
    let value = |data: &Option<Data>| {
        data.as_ref()?
            .value()
            .filter(|_| change.step.key.is_none())
            .map(|it| quote(&it.to_string()))
    };
    let entry = |key: &[_]| key.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ");
    let (colour, sign, values) = match change.kind() {
        ChangeKind::Created => (Color::Green, '+', value(&change.new)),
        ChangeKind::Deleted => (Color::Red, '-', value(&change.old)),
        ChangeKind::Modified => {
            let both = value(&change.old).zip(value(&change.new));
            (Color::Yellow, '~', both.map(|(old, new)| format!("{old} -> {new}")))
        }
    };
    let position = change.position.as_ref().map(|position| match position {
        Position::First => "(first)".to_owned(),
        Position::Last => "(last)".to_owned(),
        Position::Before(key) => format!("(before {})", entry(key)),
        Position::After(key) => format!("(after {})", entry(key)),
    });
    let words = [Some(format!("{sign} {}", path.to_text(schema))), values, position];
    let mut outline = Outline::new(schema, pen);
    if let (Some(subtree), None) | (None, Some(subtree)) = (&change.old, &change.new) {
        outline.children(subtree, 2);
    }
    let line = words.into_iter().flatten().collect::<Vec<_>>().join(" ");
    format!("{}\n{}", pen.paint(colour, &line), outline.text)
}

pub(super) fn save(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    parameters.finish()?;
    let remote = &shell.remote;
    if remote.session.can("candidate") {
        remote.call("<commit/>")?;
        remote.has_edited.store(false, Ordering::Relaxed);
    }
    if remote.session.can("startup") {
        remote.call(
            "<copy-config><target><startup/></target><source><running/></source></copy-config>",
        )?;
    }
    remote.output.ok()
}

/// Asks the server, since an edit may have been undone, or committed by another session.
pub(crate) fn warn_of_uncommitted_edits(remote: &Remote) {
    if !remote.has_edited.load(Ordering::Relaxed) || !remote.session.can("candidate") {
        return;
    }
    let verb = match is_all_committed(remote) {
        Ok(true) | Err(Error::Closed) => return,
        Ok(false) => "has",
        Err(_) => "may have",
    };
    remote.output.warn(&format!(
        "the candidate {verb} uncommitted edits; they wait for a `commit` or a `discard-changes`, \
         unless this session has it locked"
    ));
}

fn is_all_committed(remote: &Remote) -> Result<bool> {
    let read =
        |source| remote.session.call_within(&retrieval(Some(source), ""), COMPARISON_TIMEOUT);
    let (running, candidate) = (read("running")?, read("candidate")?);
    let schema = remote.schema_for_messages(&[&running, &candidate])?;
    let (old, new) = (remote::data(&schema, &running)?, remote::data(&schema, &candidate)?);
    Ok(old.value == new.value && has_same_unplaced(&old, &new))
}

fn has_same_unplaced(old: &Parsed<Data>, new: &Parsed<Data>) -> bool {
    old.unplaced.iter().map(|it| &it.xml).eq(new.unplaced.iter().map(|it| &it.xml))
}

pub(super) fn get_locks(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    let patience = seconds(parameters.named("lock-timeout"))?.unwrap_or_default();
    parameters.finish()?;
    let (remote, start) = (&shell.remote, Instant::now());
    loop {
        match lock_all(remote) {
            Err(Error::Refused(all))
                if start.elapsed() < patience && all.iter().all(|it| it.tag == "lock-denied") =>
            {
                remote.session.pause(LOCK_RETRY)?;
            }
            outcome => return outcome.and_then(|()| remote.output.ok()),
        }
    }
}

pub(super) fn release_locks(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    parameters.finish()?;
    unlock(&shell.remote, &datastores(&shell.remote))?;
    shell.remote.output.ok()
}

fn lock_all(remote: &Remote) -> Result<()> {
    let all = datastores(remote);
    for (count, datastore) in all.iter().enumerate() {
        if let Err(error) = remote.call(&format!("<lock><target><{datastore}/></target></lock>")) {
            return unlock(remote, &all[..count]).and(Err(error));
        }
    }
    Ok(())
}

/// Goes on past a failure, so that no lock stays for want of another.
fn unlock(remote: &Remote, datastores: &[&str]) -> Result<()> {
    let unlock =
        |datastore| remote.call(&format!("<unlock><target><{datastore}/></target></unlock>"));
    let outcomes: Vec<_> = datastores.iter().rev().map(unlock).collect();
    outcomes.into_iter().try_for_each(|outcome| outcome.map(drop))
}

fn datastores(remote: &Remote) -> Vec<&'static str> {
    DATASTORES
        .iter()
        .copied()
        .filter(|&name| name == "running" || remote.session.can(name))
        .collect()
}
