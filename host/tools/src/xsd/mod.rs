//! `wasil yang xsd`: XML Schema 1.0 for the data of modules.
//!
//! A schema document describes one prefixespace, so each module has its own. What a module adds to
//! another's node is a named group in its own document, to which the other's refers.

mod document;
mod elements;
mod simple_types;
mod tag;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use wasil_yang::{Diagnostic, Diagnostics, Module, Schema};

use self::document::{Document, ModulePrefixes};
use super::{Files, report};

/// The name of the document for `<config>` and `<data>`.
const DATASTORE: &str = "netconf-datastore";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    /// Write MODULE.xsd for each module here, and netconf-datastore.xsd, which joins them
    #[arg(long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<String, Diagnostics> {
    let loaded = args.files.load()?;
    let schema = loaded.schema();
    if let Some(folder) = &args.output {
        return write_all(schema, folder).map(|()| String::new());
    }
    let mut modules = loaded.modules();
    let Some(first) = modules.next() else { return Ok(String::new()) };
    let with_nodes: BTreeSet<_> = schema.nodes().map(|node| node.module_id()).collect();
    if !first.augments.is_empty() || modules.any(|module| with_nodes.contains(&module.id)) {
        let message = format!("this schema checks only the top-level nodes of `{}`", first.name);
        report(&Diagnostic::warning(message).help("`--output FOLDER` covers all modules").into());
    }
    let prefixes = ModulePrefixes::new(schema);
    Ok(Document::new(schema, &prefixes, first.id, false).of_module())
}

fn write_all(schema: &Schema, folder: &Path) -> Result<(), Diagnostics> {
    if schema.module_by_name(DATASTORE).is_some() {
        let message = format!("{DATASTORE}.xsd cannot also be the schema of a module");
        return Err(Diagnostic::error(message).into());
    }
    let prefixes = ModulePrefixes::new(schema);
    let document = |module| Document::new(schema, &prefixes, module, true);
    let of_module = |module: &Module| (module.name.to_string(), document(module.id).of_module());
    let datastore = (DATASTORE.to_owned(), document(wasil_yang::ModuleId::NONE).of_datastore());
    for (name, text) in schema.implemented_modules().map(of_module).chain([datastore]) {
        let file = folder.join(format!("{name}.xsd"));
        fs::create_dir_all(folder).and_then(|()| fs::write(&file, text)).map_err(|error| {
            Diagnostic::error(format!("cannot write {}: {error}", file.display()))
        })?;
    }
    Ok(())
}
