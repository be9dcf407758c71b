//! `| grep PATTERN`, `> FILE` and `>> FILE` after a command.

mod file;
mod grep;

use std::sync::Arc;

use self::file::Destination;
use self::grep::Grep;
use crate::error::{Error, Result};
use crate::output::Pen;
use crate::shell::Shell;
use crate::words::Word;

pub(crate) const FILTER: &str = "grep";

pub(crate) struct Redirection {
    filters: Vec<Grep>,
    destination: Option<Destination>,
}

/// A `|`, `>` or `>>`, with the words up to the next one.
pub(crate) struct Stage {
    pub mark: &'static str,
    pub words: Vec<String>,
}

impl Stage {
    /// The stages of words of which the first [may redirect](Word::may_redirect).
    pub fn all(words: &[Word]) -> impl Iterator<Item = Self> {
        words.chunk_by(|_, next| !next.may_redirect).map(|chunk| {
            let mut words = chunk.iter().map(Word::whole);
            let first = words.next().unwrap_or_default();
            let mark = [">>", ">"].into_iter().find(|it| first.starts_with(it)).unwrap_or("|");
            let attached = first.strip_prefix(mark).filter(|rest| !rest.is_empty());
            Self { mark, words: attached.map(str::to_owned).into_iter().chain(words).collect() }
        })
    }
}

impl Redirection {
    pub fn parse(words: &[Word]) -> Result<Self> {
        let mut parsed = Self { filters: Vec::new(), destination: None };
        for Stage { mark, words } in Stage::all(words) {
            match (mark, &words[..]) {
                _ if parsed.destination.is_some() => {
                    return Err(Error::usage(format!("a `{mark}` cannot follow the file")));
                }
                ("|", [name, rest @ ..]) if name == FILTER => {
                    parsed.filters.push(Grep::parse(rest)?)
                }
                ("|", _) => return Err(Error::usage("only `grep PATTERN` can follow a `|`")),
                (_, [file]) => parsed.destination = Some(Destination::new(file, mark == ">>")),
                _ => return Err(Error::usage(format!("`{mark}` needs the name of one file"))),
            }
        }
        Ok(parsed)
    }

    /// Runs a command, and sends what it prints this way.
    pub fn run(
        self,
        shell: &mut Shell,
        command: impl FnOnce(&mut Shell) -> Result<()>,
    ) -> Result<()> {
        // An operation must not be carried out if its result has nowhere to go.
        let file = self.destination.map(Destination::open).transpose()?;
        let remote = Arc::clone(&shell.remote);
        let (outcome, text) = remote.output.capture(Pen::PLAIN, || command(shell));
        let text = self.filters.iter().fold(text, |text, grep| grep.apply(&text));
        let written = match file {
            Some(file) if outcome.is_err() && text.is_empty() => {
                file.abandon();
                Ok(())
            }
            Some(file) => file.write(&text),
            None => remote.output.print(&text),
        };
        outcome.and(written)
    }
}
