//! `<get-request>` and `<get-response>`.

use std::sync::Arc;

use wasil_data::{Cursor, Key, Node, Path, Result, Step, Tree};
use wasil_instrumentation::{Handler, StateReply, StateRequest};
use wasil_yang::{NodeId, NodeKind, Schema};

use super::context::{read_session, write_session, write_user};
use super::{Field, Xml, data};

/// To get the next entries, `<keys>` holds those of the last; keys that a filter fixes then count
/// among the `<matches>`.
pub fn write_request(request: &StateRequest) -> Xml {
    let (schema, parent) = (&*request.schema, request.parent.path());
    let node = schema.node(request.node);
    let is_next = request.after.is_some() || request.offset > 0;
    let flags = [
        ("keys", request.keys_only),
        ("oper", true),
        ("getnext", is_next),
        ("select", request.selected.is_some()),
    ];
    let fixed = request.keys.iter().map(|(id, value)| (*id, value));
    let matches = request.matches.iter().map(|(id, value)| (*id, value));
    let (own_keys, matches): (Vec<_>, Vec<_>) = match &request.after {
        Some(key) => (
            data::key_nodes(node).into_iter().zip(key.iter()).collect(),
            fixed.chain(matches).collect(),
        ),
        None if is_next => (Vec::new(), fixed.chain(matches).collect()),
        None => (fixed.collect(), matches.collect()),
    };
    Xml::of("get-request", |xml| {
        xml.leaf("transaction-id", request.id);
        write_user(xml, request.session.as_ref());
        xml.leaf(
            "flags",
            flags.iter().filter(|it| it.1).map(|it| it.0).collect::<Vec<_>>().join(" "),
        );
        xml.leaf("max-entries", request.max_entries);
        xml.leaf("path", node.path());
        xml.data("keys", &data::leaves(schema, data::keys(schema, &parent).chain(own_keys)));
        xml.data("matches", &data::leaves(schema, matches));
        xml.nest("select-nodes", |xml| {
            for selected in request.selected.iter().flatten().map(|&id| schema.node(id)) {
                xml.nest("select-node", |xml| {
                    xml.leaf("objname", selected.name());
                    xml.leaf("modname", &selected.module().name);
                });
            }
        });
        xml.leaf("w:offset", request.offset);
        for (choice, case) in request.active_cases() {
            xml.nest("w:active-case", |xml| {
                xml.leaf("choice", choice);
                xml.leaf("case", case);
            });
        }
        write_session(xml, request.session.as_ref());
    })
}

/// The parent is taken from `running`, as far as that has it.
pub fn read_request(
    message: &Field,
    schema: &Arc<Schema>,
    running: &Tree,
    handler: impl FnOnce(NodeId) -> Result<Handler>,
) -> Result<StateRequest> {
    let (path, own_keys) = data::read_place_and_rest(message, schema, false)?;
    let node = schema.node(path.id());
    let parent = Cursor::new(running.clone()).reach(schema, &path.parent().unwrap_or_default());
    let id = message.need("transaction-id")?.parse()?;
    let mut request =
        StateRequest::new(id, handler(node.id())?, Arc::clone(schema), node.id(), parent);
    let has_flag =
        |flag| message.text_of("flags").is_some_and(|all| all.split(' ').any(|it| it == flag));

    let mut leaves = data::elements(message.get("matches"))?;
    if !has_flag("getnext") {
        leaves.extend(own_keys);
    } else if !own_keys.is_empty() {
        let keys = data::key_nodes(node).into_iter().zip(&own_keys);
        request.after =
            Some(keys.map(|(id, it)| data::value(schema.node(id), it)).collect::<Result<Key>>()?);
    }
    let leaves: Vec<_> =
        leaves.iter().map(|it| data::child_value(node, it)).collect::<Result<_>>()?;
    (request.keys, request.matches) =
        leaves.into_iter().partition(|(id, _)| schema.node(*id).is_key());

    let selected =
        message.all("select-nodes").flat_map(|it| it.all("select-node")).filter_map(|it| {
            let module = schema.module_by_name(it.text_of("modname")?)?;
            Some(node.child(module.id, it.text_of("objname")?)?.id())
        });
    request.selected = has_flag("select").then(|| selected.collect());
    request.keys_only = has_flag("keys");
    request.session = read_session(message)?;
    request.offset = message.need("offset")?.parse()?;
    request.max_entries = message.need("max-entries")?.parse()?;
    Ok(request)
}

pub fn write_reply(request: &StateRequest, reply: StateReply) -> Result<Xml> {
    let instances = (reply.read)()?;
    let schema = &*request.schema;
    let values = |xml: &mut Xml, instance: &Node| match instance.is_branch() {
        true => xml.data("values", &data::children(schema, instance)),
        false => xml.data("values", &data::whole(schema, &Step::new(request.node), instance)),
    };
    Ok(Xml::of("get-response", |xml| {
        xml.leaf("transaction-id", request.id);
        xml.leaf("more-data", reply.more);
        match (schema.node(request.node).kind(), instances.as_slice()) {
            (NodeKind::Container | NodeKind::Leaf, [only]) => values(xml, only),
            (_, all) => all.iter().for_each(|it| xml.nest("entry", |xml| values(xml, it))),
        }
    }))
}

/// The instances, and whether more follow.
pub fn read_reply(message: &Field, request: &StateRequest) -> Result<(Vec<Node>, bool)> {
    let (schema, node) = (&*request.schema, request.schema.node(request.node));
    let path: Path = request.parent.path().join(Step::new(request.node));
    let mut instances = Vec::new();
    for entry in [message].into_iter().chain(message.all("entry")) {
        if !matches!(node.kind(), NodeKind::Container | NodeKind::List) {
            instances.extend(data::read_instances(entry.get("values"), schema, &path)?);
        } else if entry.has("values") || entry.has("return-keys") && node.kind() == NodeKind::List {
            let mut instance = data::read_children(entry.get("values"), schema, &path)?;
            let given = data::elements(entry.get("return-keys"))?;
            for key in node.keys() {
                // An ancestor's key may have the same name, and comes earlier.
                if let Some(element) = given.iter().rfind(|it| it.name == key.name()) {
                    instance.set_child(key.id(), data::value(key, element)?.into());
                }
            }
            instances.push(instance);
        }
    }
    Ok((instances, message.is_true("more-data")))
}
