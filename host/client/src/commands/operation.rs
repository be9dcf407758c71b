//! The server's rpcs and actions as commands.

use std::sync::atomic::Ordering;

use wasil_data::{Parser, Path, Step, ns};
use wasil_yang::{Node, NodeKind, Schema};

use super::{COMMANDS, datastores, retrieve};
use crate::error::{Error, Result};
use crate::message::Message;
use crate::parameters::{self, Parameters};
use crate::paths::{PathWithOptionalKeys, WorkingPath};
use crate::shell::Shell;

pub(crate) fn all(schema: &Schema) -> impl Iterator<Item = Node<'_>> {
    schema.nodes().filter(|node| node.kind().is_operation())
}

/// The shortest command for an operation among `all`.
pub(crate) fn command_name(operation: Node<'_>, all: &[Node<'_>]) -> String {
    let name = operation.name();
    let is_rival = |other: &Node<'_>| {
        *other != operation
            && other.name() == name
            && (other.kind() == NodeKind::Rpc || operation.kind() == NodeKind::Action)
    };
    match operation.kind() {
        _ if super::find(operation.schema(), name).is_none() && !all.iter().any(is_rival) => {
            name.to_owned()
        }
        NodeKind::Rpc => format!("{}:{name}", operation.module().name),
        _ => operation.path(),
    }
}

/// An rpc or an action by `name` or `module:name`, or an action by its path.
pub(crate) fn find<'s>(
    schema: &'s Schema,
    working_path: &WorkingPath,
    command: &str,
) -> Result<PathWithOptionalKeys<'s>> {
    let by_path = || {
        let readings = working_path.readings(schema, command)?;
        let path = readings.prefer(|node| node.kind().is_operation()).only()?;
        match path.node().kind().is_operation() {
            true => Ok(path),
            false => Err(Error::usage(format!("{command} is not an action; `sget` shows data"))),
        }
    };
    if command.contains('/') {
        return by_path();
    }
    let (module, name) = command.split_once(':').map_or((None, command), |(a, b)| (Some(a), b));
    let is_meant = |it: &Node<'_>| {
        it.name() == name
            && module.is_none_or(|name| it.module().name == name || it.module().prefix == name)
    };
    let mut named: Vec<_> =
        schema.root().children_named(name).filter(|it| it.kind().is_operation()).collect();
    named.retain(is_meant);
    if named.is_empty() {
        if let Ok(action_here) = by_path() {
            return Ok(action_here);
        }
        named.extend(all(schema).filter(is_meant));
    }
    match named[..] {
        [operation] => Ok(PathWithOptionalKeys::of(operation)),
        [] => {
            let known = COMMANDS.iter().map(|it| it.name).chain(all(schema).map(Node::name));
            Err(Error::unknown(format!("there is no command `{command}`"), name, known))
        }
        _ => {
            let names: Vec<_> = named.iter().map(|&it| command_name(it, &named)).collect();
            Err(Error::usage(format!("`{command}` could be {}", names.join(" or "))))
        }
    }
}

pub(super) fn run(shell: &mut Shell, command: &str, mut parameters: Parameters) -> Result<()> {
    let schema = shell.remote.schema();
    let working_path = shell.remote.working_path();
    let mut place = find(&schema, &working_path, command)?;
    parameters.fill_keys(&mut place)?;
    working_path.lend_keys(&mut place);
    let (operation, mut path) = (place.node(), place.path()?);
    let request = place.wrap(&parameters::input(operation, parameters)?);
    let name = (operation.module().name.as_str(), operation.name());
    match name {
        ("ietf-netconf", "edit-config" | "copy-config") | ("ietf-netconf-nmda", "edit-data") => {
            shell.remote.has_edited.store(true, Ordering::Relaxed);
        }
        ("ietf-netconf", "close-session") => datastores::warn_of_uncommitted_edits(&shell.remote),
        _ => {}
    }
    let reply = shell.remote.call(&match operation.kind() {
        NodeKind::Action => format!(r#"<action xmlns="{}">{request}</action>"#, ns::YANG),
        _ => request,
    })?;

    let format = *shell.remote.output.format.lock();
    match name {
        ("ietf-netconf", "get" | "get-config") | ("ietf-netconf-nmda", "get-data") => {
            retrieve::show(&shell.remote, &reply, format, None)
        }
        ("ietf-netconf", name) => {
            if matches!(name, "commit" | "discard-changes") {
                shell.remote.has_edited.store(false, Ordering::Relaxed);
            }
            shell.is_done = name == "close-session";
            shell.remote.output.ok()
        }
        ("ietf-netconf-monitoring", "get-schema") if !text_of(&reply).trim().is_empty() => shell
            .remote
            .output
            .print(&crate::output::tame(&format!("{}\n", text_of(&reply).trim()))),
        _ => {
            if reply
                .root
                .children()
                .all(|child| child.is(ns::NETCONF, "ok") || child.name == "rpc-error")
            {
                shell.remote.output.ok()?;
            } else {
                operation.output().inspect(|output| path.push(Step::new(output.id())));
                // The result may name modules that the command did not.
                let text = path.to_text(&schema);
                let schema = shell.remote.schema_for_messages(&[&reply])?;
                let path = Path::parse(&schema, &text).map_err(Error::protocol)?;
                let parser = Parser::new(&schema).under(&path).lenient();
                let parsed = parser.xml_content(&mut reply.reader()?).map_err(Error::protocol)?;
                let output = &shell.remote.output;
                output.print(&output.data(&schema, &reply.root, &parsed, format))?;
            }
            // It may have loaded a module. If it stopped the server, the next command will say so.
            let _ = shell.remote.refresh();
            Ok(())
        }
    }
}

fn text_of(reply: &Message) -> String {
    reply.select(&["data"]).iter().map(|data| data.text()).collect()
}
