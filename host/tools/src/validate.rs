//! `wasil yang validate`.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use wasil_data::validate::{self, Validator};
use wasil_data::{Cursor, Lines, MAX_ERRORS, Node, Parser, RpcError, Style, json, xml};
use wasil_yang::{Diagnostic, Diagnostics, Location, NodeId, Schema, Severity};

use super::load::Sources;
use super::report;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    sources: Sources,
    /// A module that the data is for; repeat it for more
    #[arg(long, required = true, value_name = "NAME[@REVISION]|FILE")]
    module: Vec<PathBuf>,
    /// What the file must hold
    #[arg(long, value_enum, default_value_t)]
    content: Content,
    /// Print the data, if it is valid, in this encoding
    #[arg(long, value_enum, value_name = "ENCODING")]
    print: Option<Encoding>,
    /// An XML or JSON file, or `-` for standard input
    #[arg(value_name = "DATA")]
    data: PathBuf,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Content {
    /// `all` if the file holds any state, and `config` if not
    #[default]
    Auto,
    /// Configuration alone
    Config,
    /// Configuration and state, mandatory state included
    All,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Encoding {
    Xml,
    Json,
}

pub fn run(args: &Args) -> Result<String, Diagnostics> {
    let loaded = args.sources.load(&args.module, |set| set.compile())?;
    let schema = loaded.schema();
    let name = args.data.to_string_lossy();
    let bytes = read(&args.data)
        .map_err(|error| Diagnostic::error(format!("cannot read {name}: {error}")))?;
    let explain = |errors, lines: &Lines, severity| explain(errors, lines, severity, &name, &bytes);

    let parser = Parser::new(schema).with_lines();
    let parser = if args.content == Content::Config { parser.config_only() } else { parser };
    let parsed = parser
        .file(&bytes)
        .map_err(|error| explain(vec![error], &Lines::default(), Severity::Error))?;
    let (tree, mut errors) = (parsed.value, parsed.errors);
    let content = if args.content == Content::All || has_state(schema, NodeId::ROOT, &tree) {
        validate::Content::All
    } else {
        validate::Content::Config
    };
    let broken = Validator::new(Arc::clone(&loaded.compiled.schema)).check_document(&tree, content);
    // A node that was refused is not also missing.
    let path = |error: &RpcError| error.path.as_ref().map(|path| path.steps.clone());
    let refused: Vec<_> = errors.iter().filter_map(path).collect();
    let is_new = |error: &RpcError| path(error).is_none_or(|path| !refused.contains(&path));
    errors.extend(broken.err().into_iter().flatten().filter(is_new));
    if !errors.is_empty() {
        return Err(explain(errors, &parsed.lines, Severity::Error));
    }
    let Some(encoding) = args.print else { return Ok(String::new()) };
    let losses = conversion_losses(schema, &Cursor::new(tree.clone()), encoding);
    report(&explain(losses, &parsed.lines, Severity::Warning));
    let text = match encoding {
        Encoding::Xml if tree.is_empty() => xml::to_document(schema, &tree, "config", Style::FILE),
        Encoding::Xml => xml::to_string(schema, &tree, Style::FILE),
        Encoding::Json => json::to_string(schema, &tree, Style::FILE),
    };
    Ok(format!("{}\n", text.trim()))
}

/// An entry for each anydata or anyxml at or below `at` that `encoding` cannot hold in full.
fn conversion_losses(schema: &Schema, at: &Cursor, encoding: Encoding) -> Vec<RpcError> {
    let (Some(content), Some(id)) = (at.node().as_any(), at.id()) else {
        let children = at.children(schema);
        let losses = children.flat_map(|child| conversion_losses(schema, &child, encoding));
        return losses.take(MAX_ERRORS).collect();
    };
    let node = schema.node(id);
    let (target, lost) = match encoding {
        Encoding::Xml => ("XML", content.lost_in_xml(schema)),
        Encoding::Json => ("JSON", content.lost_in_json(schema, node.namespace())),
    };
    let describe = |lost| {
        let message = format!("in {target}, the {} \"{}\" loses {lost}", node.kind(), node.name());
        RpcError::bad_element(node.name(), message).at(schema, &at.path())
    };
    lost.map(describe).into_iter().collect()
}

fn read(file: &Path) -> std::io::Result<Vec<u8>> {
    if file != "-" {
        return std::fs::read(file);
    }
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).map(|_| bytes)
}

fn has_state(schema: &Schema, id: NodeId, node: &Node) -> bool {
    let entries = node.as_list().into_iter().flat_map(|list| list.iter());
    let mut below = entries
        .map(|(_, entry)| (id, entry))
        .chain(node.children().iter().map(|(id, child)| (*id, child)));
    !schema.node(id).is_config() || below.any(|(id, node)| has_state(schema, id, node))
}

fn explain(
    errors: Vec<RpcError>,
    lines: &Lines,
    severity: Severity,
    name: &str,
    bytes: &[u8],
) -> Diagnostics {
    let text = wasil_yang::decode(bytes.to_vec()).text;
    let starts: Vec<_> =
        std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
    let place = |line: usize| {
        let start = *starts.get(line.checked_sub(1)?)?;
        let indent = text[start..].len() - text[start..].trim_start_matches([' ', '\t']).len();
        Some(Location::new(name, &text, start + indent..text.len()))
    };
    let describe = |error: RpcError| {
        let line = error.line.or_else(|| lines.of(&error.path.as_ref()?.steps));
        let tags = [Some(error.tag.as_str()), error.app_tag.as_deref()];
        let tags = tags.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let path = error.path.as_ref().map(|path| format!(" at {}", path.text)).unwrap_or_default();
        let fault = match severity {
            Severity::Error => Diagnostic::error(format!("{} ({tags}{path})", error.message)),
            _ => Diagnostic::new(severity, format!("{} ({})", error.message, path.trim_start())),
        };
        place(line.unwrap_or(1)).into_iter().fold(fault, Diagnostic::at)
    };
    let mut faults: Vec<_> = errors.into_iter().map(describe).collect();
    faults.sort_by_key(|fault| fault.location.as_ref().map(|location| location.line));
    Diagnostics(faults)
}
