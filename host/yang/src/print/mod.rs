//! Modules as text: in either syntax, and as a list of their nodes.

mod yang;
mod yin;

pub use yang::yang;
pub use yin::yin;

use crate::{Keyword, Module, ModuleId, NodeKind, Schema, Source, Statement};

/// A line for each node in a module's namespace: `PATH KIND rw|ro BASE-TYPE`.
pub fn paths(schema: &Schema, module: ModuleId) -> String {
    let has_line =
        |kind: NodeKind| kind.is_data() || kind.is_operation() || kind == NodeKind::Notification;
    schema
        .nodes()
        .filter(|node| node.module_id() == module && has_line(node.kind()))
        .map(|node| {
            let access = if node.is_config() { "rw" } else { "ro" };
            let base_type = node.ty().map_or("-", |ty| ty.kind.name());
            format!("{} {} {access} {base_type}\n", node.path(), node.kind())
        })
        .collect()
}

/// The prefixes of a file, its own first, each with the module that it stands for.
pub fn prefixes<'s>(schema: &'s Schema, source: &'s Source) -> Vec<(&'s str, &'s Module)> {
    let root = source.root();
    let bind = |statement: Statement<'s>| {
        let revision = statement.value_of(Keyword::RevisionDate);
        let exact = schema.modules().filter(|it| it.name == statement.text()).find(|module| {
            module.sources().contains(source)
                || (revision.is_some() && module.revision.as_deref() == revision)
        });
        let module = exact.or_else(|| schema.module_by_name(statement.text()))?;
        Some((statement.value_of(Keyword::Prefix)?, module))
    };
    let own = root.find(Keyword::BelongsTo).unwrap_or(root);
    std::iter::once(own).chain(root.all(Keyword::Import)).filter_map(bind).collect()
}

/// The prefix, module and name of the extension that a statement uses.
fn extension_of<'s>(
    statement: Statement<'s>,
    prefixes: &[(&'s str, &'s Module)],
) -> Option<(&'s str, &'s Module, &'s str)> {
    let (written, name) = statement.name().split_once(':')?;
    // YIN has prefixes of its own.
    let namespace = statement.source().outline().namespaces.get(written);
    let &(prefix, module) = prefixes
        .iter()
        .find(|(_, module)| namespace.is_some_and(|namespace| module.namespace == namespace))
        .or_else(|| prefixes.iter().find(|&&(prefix, _)| prefix == written))?;
    Some((prefix, module, name))
}
