//! Trees and their differences as the XML that the state directory holds.

use std::{fmt, io};

use wasil_data::xml::{self, Reader, Writer};
use wasil_data::{Diff, ErrorTag, MAX_ERRORS, Parser, RpcError, Style, Tree, ns};
use wasil_yang::Schema;

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
const PIECE_BYTES: usize = 256 << 10;
const FAULTS_SHOWN: usize = 10;

/// Why parts of a document were left out.
#[derive(Default)]
pub(crate) struct Faults(Vec<RpcError>);

impl Faults {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn all(&self) -> &[RpcError] {
        &self.0
    }

    /// Judged by the first [`MAX_ERRORS`] of each document, which are all that the parser reports.
    pub fn are_all_unknown_nodes(&self) -> bool {
        let unknown = [ErrorTag::UnknownElement, ErrorTag::UnknownNamespace];
        self.0.iter().all(|fault| unknown.contains(&fault.tag))
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: Vec<_> = self.0.iter().take(FAULTS_SHOWN).map(|e| format!("  {e}")).collect();
        f.write_str(&shown.join("\n"))?;
        match self.0.len() {
            ..=FAULTS_SHOWN => Ok(()),
            MAX_ERRORS.. => f.write_str("\n  and many more"),
            count => write!(f, "\n  and {} more", count - FAULTS_SHOWN),
        }
    }
}

pub(crate) fn write_document(
    schema: &Schema,
    tree: &Tree,
    out: &mut dyn io::Write,
) -> io::Result<()> {
    writeln!(out, "{DECLARATION}\n<config xmlns=\"{}\">", ns::NETCONF)?;
    let mut writer = Writer::new(tree.clone(), Style { indent: Some(1), ..Style::FILE });
    let mut piece = String::new();
    loop {
        let done = writer.write(schema, &mut piece, PIECE_BYTES);
        out.write_all(piece.as_bytes())?;
        if done {
            return writeln!(out, "</config>");
        }
        piece.clear();
        // On a machine with few cores, sessions come before the checkpoint.
        std::thread::yield_now();
    }
}

/// What fits the schema and what does not, or else why the text is no document at all.
pub(crate) fn read_document(schema: &Schema, document: &[u8]) -> Result<(Tree, Faults), String> {
    let parse = || {
        let text = xml::decode(document)?;
        // The parser takes a text with no element for an empty tree. Here that is a truncated file.
        Reader::new(&text)?.tolerant().root()?;
        Parser::new(schema).config_only().stored().xml(&text)
    };
    let parsed = parse().map_err(|fault| fault.to_string())?;
    Ok((parsed.value, Faults(parsed.errors)))
}

/// The `<config>` of an `edit-config` that turns one tree into the other, or nothing if they agree.
pub(crate) fn write_changes(schema: &Schema, old: &Tree, new: &Tree) -> Vec<u8> {
    let diff = Diff::new(old, new);
    if diff.is_empty() { Vec::new() } else { diff.to_xml(schema).into_bytes() }
}

pub(crate) fn replay(schema: &Schema, tree: &mut Tree, changes: &[u8], faults: &mut Faults) {
    match Parser::new(schema).config_only().stored().replay(tree, &String::from_utf8_lossy(changes))
    {
        Ok(replayed) => {
            *tree = replayed.value;
            faults.0.extend(replayed.errors);
        }
        Err(fault) => faults.0.push(fault),
    }
}

/// Commits that could not be replayed, for a person to read and send again.
pub(crate) fn write_commits(commits: &[Vec<u8>], out: &mut dyn io::Write) -> io::Result<()> {
    writeln!(out, "{DECLARATION}")?;
    writeln!(out, "<!-- Each config is one commit, oldest first, as edit-config takes it. -->")?;
    writeln!(out, "<commits xmlns=\"urn:wasil:journal\">")?;
    for commit in commits {
        out.write_all(commit)?;
        writeln!(out)?;
    }
    writeln!(out, "</commits>")
}
