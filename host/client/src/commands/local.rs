//! The commands that work on the shell itself.

use std::time::{Duration, Instant};

use wasil_yang::{Node, NodeKind};

use crate::error::{Error, Result};
use crate::output::tame;
use crate::parameters::Parameters;
use crate::paths::WorkingPath;
use crate::shell::Shell;
use crate::words::Word;

const DEFAULT_WAIT: Duration = Duration::from_secs(300);

/// A notification that has come since the last `wait` counts, so a script cannot miss a quick one.
pub(super) fn wait(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    let timeout = seconds(parameters.named("timeout"))?.unwrap_or(DEFAULT_WAIT);
    let wanted = parameters.main("notification");
    parameters.finish()?;
    let start = Instant::now();
    let is_wanted = |name: &String| wanted.as_ref().is_none_or(|wanted| wanted == name);
    while !std::mem::take(&mut *shell.remote.notified.lock()).iter().any(is_wanted) {
        let left = timeout.checked_sub(start.elapsed()).ok_or(Error::NoNotification(timeout))?;
        shell.remote.session.await_notification(left)?;
        shell.show_notifications()?;
    }
    Ok(())
}

pub(super) fn format(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    let format = parameters.main("format").unwrap_or_default().parse()?;
    parameters.finish()?;
    *shell.remote.output.format.lock() = format;
    Ok(())
}

pub(super) fn run(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    let file = parameters.main("script").ok_or_else(|| Error::usage("`run` needs a file"))?;
    parameters.finish()?;
    shell.run_file(file.as_ref())
}

pub(super) fn cd(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    let (remote, schema) = (&shell.remote, shell.remote.schema());
    let text = parameters.bare().map_or("/".to_owned(), |word| word.value);
    let is_branch = |node: Node<'_>| matches!(node.kind(), NodeKind::Container | NodeKind::List);
    let readings = remote.working_path().readings(&schema, &text)?;
    let mut path = readings.prefer(is_branch).prefer(Node::is_config).only()?;
    if let Some(level) = path.levels.iter().find(|level| !is_branch(level.node)) {
        return Err(Error::usage(format!("{} is not a container or a list", level.node.path())));
    }
    parameters.fill_keys(&mut path)?;
    parameters.finish()?;
    *remote.working_path.lock() = WorkingPath::new(&path);
    Ok(())
}

pub(super) fn pwd(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    parameters.finish()?;
    shell.remote.output.print(&(tame(shell.remote.working_path().text()) + "\n"))
}

pub(super) fn quit(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    parameters.finish()?;
    super::datastores::warn_of_uncommitted_edits(&shell.remote);
    shell.is_done = true;
    Ok(())
}

pub(super) fn seconds(word: Option<Word>) -> Result<Option<Duration>> {
    let parse = |word: Word| match word.value.parse::<u32>() {
        Ok(seconds) => Ok(Duration::from_secs(seconds.into())),
        Err(_) => Err(Error::usage(format!("`{}` is not a number of seconds", word.value))),
    };
    word.map(parse).transpose()
}
