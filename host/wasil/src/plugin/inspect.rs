//! `wasil plugin inspect`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use wasil_engine::references_of;
use wasil_sandbox::{PluginFile, Signature, printable};
use wasil_yang::Source;

const MAX_LINE: usize = 4096;

#[derive(clap::Args)]
pub struct Args {
    /// The plugin file
    #[arg(value_name = "FILE.wasm")]
    file: PathBuf,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let file = open(&args.file)?;
    let manifest = file.manifest();
    let signature = file.signature();
    let signed = match &signature {
        Signature::Absent => "none".to_owned(),
        Signature::Broken => "BROKEN: the file was altered after it was signed".to_owned(),
        Signature::Intact(signer) => format!("made by {signer}"),
    };
    let (implemented, carried) = modules(&file)?;
    let features = manifest.features.iter().map(|(module, names)| match names.is_empty() {
        true => format!("{module}: none"),
        false => format!("{module}: {}", Vec::from_iter(names.iter().cloned()).join(", ")),
    });
    let rows = [
        ("name", vec![manifest.name.clone()]),
        ("version", vec![manifest.version.clone()]),
        ("description", manifest.description.lines().map(str::to_owned).collect()),
        ("size", vec![format!("{} bytes", file.bytes().len())]),
        ("sha256", vec![hex::encode(file.sha256())]),
        ("signature", vec![signed]),
        ("implements", implemented),
        ("also carries", carried),
        ("refers to", references(&file)),
        ("only features", features.collect()),
        ("requires", manifest.grants.lines()),
        ("uses if granted", manifest.optional_grants.lines()),
        ("exports", file.exports().to_vec()),
        ("imports", file.imports().to_vec()),
    ];
    match print(&rows) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ if signature == Signature::Broken => Ok(ExitCode::FAILURE),
        _ => Ok(ExitCode::SUCCESS),
    }
}

pub(super) fn open(path: &Path) -> anyhow::Result<PluginFile> {
    PluginFile::read(path, &PluginFile::any_size()).with_context(|| path.display().to_string())
}

/// The modules that it implements, and the others, each as `NAME@REVISION (NAMESPACE)`.
fn modules(file: &PluginFile) -> anyhow::Result<(Vec<String>, Vec<String>)> {
    let (mut implemented, mut carried) = (Vec::new(), Vec::new());
    for (name, text) in file.yang() {
        let source = Source::parse(name, text.to_vec())?;
        let revision = source.revision().map(|date| format!("@{date}")).unwrap_or_default();
        let namespace = source.namespace().unwrap_or("submodule");
        let is_implemented = file.manifest().modules.iter().any(|module| module == source.name());
        let list = if is_implemented { &mut implemented } else { &mut carried };
        list.push(format!("{}{revision} ({namespace})", source.name()));
    }
    Ok((implemented, carried))
}

/// The other modules that its YANG reads or constrains, going by the copies that it carries.
fn references(file: &PluginFile) -> Vec<String> {
    let carried = file.yang().map(|(name, text)| Source::parse(name, text.to_vec()));
    let carried = carried.collect::<Result<Vec<_>, _>>();
    carried.and_then(|it| references_of(&file.manifest().modules, it)).unwrap_or_else(|faults| {
        let cause = faults.errors().next().map(|it| it.message.as_str()).unwrap_or_default();
        vec![format!("unknown, since its YANG does not compile alone: {cause}")]
    })
}

fn print(rows: &[(&str, Vec<String>)]) -> io::Result<()> {
    let mut output = io::stdout().lock();
    for (label, lines) in rows {
        let mut lines = lines.iter().map(|line| printable(line, MAX_LINE));
        writeln!(output, "{label:<16} {}", lines.next().as_deref().unwrap_or("-"))?;
        lines.try_for_each(|line| writeln!(output, "{:<16} {line}", ""))?;
    }
    Ok(())
}
