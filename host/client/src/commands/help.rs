//! `help`, `list` and `show`.

use wasil_yang::value::Kind;
use wasil_yang::{Module, Node, NodeKind, Schema};

use super::{Command, LISTS, SHOWS, operation};
use crate::error::{Error, Result};
use crate::output::{Output, summary, tame};
use crate::parameters::{Parameters, one_of};
use crate::paths;
use crate::remote::Remote;
use crate::shell::Shell;
use crate::values;

/// A longer choice of values is left to Tab.
const LISTED_VALUES: usize = 8;

pub(super) fn help(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    let topic =
        parameters.named("object").map(|word| word.value).or_else(|| parameters.main("command"));
    parameters.finish()?;
    let output = &shell.remote.output;
    if let Some(command) = topic.as_ref().and_then(|it| super::find(&shell.remote.schema(), it)) {
        return own_command(output, command);
    }
    // Any module may have a command, or an identity that a leaf admits.
    let schema = shell.remote.whole_schema()?;
    let Some(topic) = topic.filter(|topic| topic != "commands") else {
        commands(output, &schema, None)?;
        return output.print(
            "\n`help COMMAND` and `help PATH` say more. Tab completes.\n\
             What a command shows can go through `| grep PATTERN`, and into `> FILE`.\n",
        );
    };
    let working_path = shell.remote.working_path();
    let readings = || working_path.readings(&schema, &topic).map(paths::Readings::all);
    let paths = match topic.contains('/') {
        true => readings(),
        false => operation::find(&schema, &working_path, &topic)
            .map(|path| vec![path])
            .or_else(|it| readings().or(Err(it))),
    };
    for (index, path) in paths?.iter().enumerate() {
        output.print(if index > 0 { "\n" } else { "" })?;
        node(output, path.node())?;
    }
    Ok(())
}

fn own_command(output: &Output, command: &Command) -> Result<()> {
    let option = |(name, values): &(&str, &[&str])| match values {
        [] => format!(" [{name}=...]"),
        _ => format!(" [{name}={}]", values.join("|")),
    };
    let usage = format!("{} {}", command.name, command.usage);
    let options: String = command.options.iter().map(option).collect();
    output.print(&format!(
        "{}{options}\n  {}.\n",
        output.pen().heading(usage.trim_end()),
        command.about
    ))
}

fn node(output: &Output, node: Node<'_>) -> Result<()> {
    let heading = output.pen().heading(&format!("{} {}", node.kind(), node.path()));
    let facts = node.ty().map(|_| facts(node));
    let lines =
        facts.iter().map(String::as_str).chain(node.description().unwrap_or_default().lines());
    let about: String = lines.map(|line| format!("  {}\n", tame(line))).collect();
    output.print(&format!("{heading}\n{about}"))?;
    let parts = match (node.input(), node.output()) {
        (Some(input), Some(result)) => vec![("parameter", input), ("result", result)],
        _ => vec![("child", node)],
    };
    for (title, parent) in
        parts.into_iter().filter(|(_, it)| it.visible_children().next().is_some())
    {
        output.print("\n")?;
        let row =
            |child| vec![paths::name_of(child), self::facts(child), summary(child.description())];
        output.table(
            &[title, "type", "description"],
            parent.visible_children().filter(|it| !it.is_hidden()).map(row),
        )?;
    }
    Ok(())
}

/// What a node may hold, in a few words.
pub(crate) fn facts(node: Node<'_>) -> String {
    let mut facts = vec![node.ty().map_or(node.kind().to_string(), |ty| {
        let choices = values::choices(node.schema(), ty);
        match &ty.resolved().kind {
            Kind::Integer { range, .. } | Kind::Decimal64 { range, .. }
                if range.is_restricted() =>
            {
                format!("{} {range}", ty.name())
            }
            Kind::Union(_) => ty.name().to_owned(),
            _ if (1..=LISTED_VALUES).contains(&choices.len()) => {
                choices.into_iter().map(|(value, _)| value).collect::<Vec<_>>().join("|")
            }
            _ => ty.name().to_owned(),
        }
    })];
    facts.extend((node.kind() == NodeKind::LeafList).then(|| "repeatable".to_owned()));
    facts.extend(node.is_key().then(|| "key".to_owned()));
    facts.extend(node.is_mandatory().then(|| "mandatory".to_owned()));
    facts.extend(node.units().map(|units| format!("in {units}")));
    facts.extend(node.default().map(|default| format!("default {default}")));
    facts.join(", ")
}

pub(super) fn list(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    let what = one_of(&parameters.bare().unwrap_or_default().value, LISTS)?;
    let module = parameters.named("module");
    parameters.finish()?;
    shell.remote.refresh()?;
    if what == "modules" && module.is_none() {
        return modules(&shell.remote);
    }
    let (output, schema) = (&shell.remote.output, shell.remote.whole_schema()?);
    let module = module.map(|word| find_module(&schema, &word.value)).transpose()?;
    match what {
        "commands" => commands(output, &schema, module),
        "modules" => modules(&shell.remote),
        "objects" => objects(output, schema.root().data_children(), module),
        _ => objects(output, schema.nodes().filter(|node| node.kind().is_data()), module),
    }
}

pub(super) fn show(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    let named = parameters.named("module").map(|word| word.value);
    let what = match named {
        Some(_) => "module",
        None => one_of(&parameters.bare().unwrap_or_default().value, SHOWS)?,
    };
    let name = named.or_else(|| parameters.bare().map(|word| word.value));
    parameters.finish()?;
    let remote = &shell.remote;
    remote.refresh()?;
    let output = &remote.output;
    let pairs = |pairs: &[(&str, &str)]| {
        output
            .table(&[], pairs.iter().map(|&(name, value)| vec![name.to_owned(), value.to_owned()]))
    };
    match what {
        "modules" => modules(remote),
        "objects" => objects(output, remote.whole_schema()?.root().data_children(), None),
        "version" => output.print(concat!("wasil ", env!("CARGO_PKG_VERSION"), "\n")),
        "capabilities" => output.print(&tame(&(remote.session.capabilities.join("\n") + "\n"))),
        "session" => pairs(&[
            ("server", &remote.name),
            ("session-id", &remote.session.id),
            ("edits go to", remote.target()),
            ("modules", &remote.index().modules.len().to_string()),
        ]),
        _ => {
            let schema = remote.whole_schema()?;
            let module = find_module(&schema, &name.unwrap_or_default())?;
            pairs(&[
                ("module", &module.name),
                ("revision", module.revision.as_deref().unwrap_or("-")),
                ("namespace", &module.namespace),
                ("prefix", &module.prefix),
                ("features", &module.enabled_features().collect::<Vec<_>>().join(" ")),
                ("description", &summary(module.description())),
            ])?;
            output.print("\n")?;
            objects(output, schema.root().visible_children(), Some(module))
        }
    }
}

fn find_module<'s>(schema: &'s Schema, name: &str) -> Result<&'s Module> {
    values::module(schema, name).ok_or_else(|| {
        let known = schema.modules().map(|module| module.name.as_str());
        Error::unknown(format!("the server has no module `{name}`"), name, known)
    })
}

fn commands(output: &Output, schema: &Schema, module: Option<&Module>) -> Result<()> {
    let all: Vec<_> = operation::all(schema).filter(|it| !it.is_hidden()).collect();
    let own = super::offered(schema).filter(|_| module.is_none());
    let own = own.map(|command| {
        vec![command.name.to_owned(), "(shell)".to_owned(), command.about.to_owned()]
    });
    let theirs = all
        .iter()
        .filter(|it| module.is_none_or(|module| module.id == it.module_id()))
        .map(|&it| {
            vec![
                operation::command_name(it, &all),
                it.module().name.to_string(),
                summary(it.description()),
            ]
        });
    output.table(&["command", "module", "description"], own.chain(theirs))
}

fn modules(remote: &Remote) -> Result<()> {
    let index = remote.index();
    let rows = index.modules.iter().map(|row| row.to_vec());
    remote.output.table(&["module", "revision", "prefix", "namespace"], rows)
}

fn objects<'s>(
    output: &Output,
    nodes: impl Iterator<Item = Node<'s>>,
    module: Option<&Module>,
) -> Result<()> {
    let is_shown = |node: &Node<'_>| !node.ancestors().chain([*node]).any(Node::is_hidden);
    let rows = nodes
        .filter(is_shown)
        .filter(|node| module.is_none_or(|module| module.id == node.module_id()))
        .map(|node| {
            let access = if node.is_config() { "rw" } else { "ro" };
            vec![
                node.path(),
                node.kind().to_string(),
                access.to_owned(),
                summary(node.description()),
            ]
        });
    output.table(&["path", "kind", "access", "description"], rows)
}
