//! Operations in XML, and the namespaces under which Yuma's forks know ours.

use wasil_data::xml::{self, Content, Element, Reader};
use wasil_data::{
    Any, ErrorTag, ErrorType, Node as DataNode, Parser, Path, RpcError, Step, excerpt, ns,
};
use wasil_yang::{Node, NodeId, NodeKind, Schema};

use super::{Invocation, Outcome};
use crate::Session;

const ALIASES: [&str; 2] =
    ["http://yuma123.org/ns/yuma123-system", "http://yumaworks.com/ns/yumaworks-system"];

/// The modules whose operations the aliases stand for.
const ALIASED: [&str; 2] = ["yuma-system", "wasil-system"];

/// YumaPro's parameters that choose what wasil always does.
const MOOT: [&str; 3] = ["save-config", "delete-config", "log-stream"];

impl Session {
    /// Reads the element of an rpc, or YANG's `<action>`. A user who may not invoke it learns
    /// nothing about its input.
    pub fn invocation(&self, element: &Element) -> crate::Outcome<Invocation> {
        let (engine, snapshot) = (self.engine(), self.engine().snapshot());
        let schema = &snapshot.schema;
        let alias = ALIASES.into_iter().find(|alias| **alias == *element.namespace);
        let rpc = match element.is(ns::YANG, "action") {
            true => None,
            false => Some(find_rpc(schema, element, alias.is_some())?),
        };
        let mut request = match rpc.filter(|rpc| ALIASED.contains(&rpc.module().name.as_str())) {
            Some(rpc) => with_own_namespaces(rpc, element),
            None => element.clone(),
        };
        let roots = rpc.map(|rpc| take_roots(rpc, &mut request)).unwrap_or_default();
        let text = request.to_string();
        let mut reader = Reader::new(&text)?;
        reader.root()?;
        let path = match rpc {
            Some(rpc) => Path::of(rpc),
            None => Parser::new(schema).descend(&mut reader)?,
        };
        let operation = schema.node(path.id());
        let input = operation.input().ok_or_else(|| RpcError::unknown_element(operation.name()))?;
        let permissions = engine.access.permissions(&snapshot, self.info());
        engine.access.check_invoke(&permissions, self.info(), &path)?;
        let place = path.join(Step::new(input.id()));
        let mut input = Parser::new(schema).under(&place).xml_content(&mut reader)?.strict()?;
        for (id, root) in roots {
            input.set_child(id, read_root(schema, root)?);
        }
        let alias = alias.filter(|alias| *alias != operation.namespace());
        Ok(Invocation { path, input, alias })
    }
}

impl Outcome {
    /// The output's children. If there are none, the answer is `<ok/>`.
    pub fn to_xml(&self) -> String {
        let text = xml::to_string(&self.schema, &self.output, self.style);
        let Some(alias) = self.alias else { return text };
        let namespaces = ALIASED.iter().filter_map(|name| self.schema.module_by_name(name));
        namespaces.fold(text, |text, module| {
            text.replace(
                &format!(" xmlns=\"{}\"", module.namespace),
                &format!(" xmlns=\"{alias}\""),
            )
        })
    }
}

fn find_rpc<'s>(
    schema: &'s Schema,
    element: &Element,
    is_alias: bool,
) -> Result<Node<'s>, RpcError> {
    let named =
        || schema.root().children_named(&element.name).filter(|it| it.kind() == NodeKind::Rpc);
    // Even where the fork's own module is loaded, these operations are the server's.
    let aliased = named().find(|rpc| is_alias && ALIASED.contains(&rpc.module().name.as_str()));
    let rpc = aliased.or_else(|| named().find(|rpc| rpc.namespace() == &*element.namespace));
    rpc.ok_or_else(|| {
        let (name, namespace) = (excerpt(&element.name), excerpt(&element.namespace));
        let hint = match named().next() {
            Some(other) => format!("; there is one in {}", other.namespace()),
            None => String::new(),
        };
        let message =
            format!("there is no operation {name} in the namespace \"{namespace}\"{hint}");
        RpcError::new(ErrorTag::OperationNotSupported, message).with_type(ErrorType::Protocol)
    })
}

/// A request for one of the server's own operations, with each parameter that merely inherits the
/// operation's namespace moved to the one that it has in the schema.
fn with_own_namespaces(rpc: Node<'_>, request: &Element) -> Element {
    let mut moved = Element::new(rpc.namespace(), rpc.name());
    for mut parameter in request.children().cloned() {
        if parameter.namespace == request.namespace {
            match rpc.input().and_then(|input| input.children_named(&parameter.name).next()) {
                Some(known) => parameter.namespace = known.namespace().into(),
                None if MOOT.contains(&parameter.name.as_str()) => continue,
                None => {}
            }
        }
        moved.content.push(Content::Element(parameter));
    }
    moved
}

/// Takes out of `request` the parameters that `ncx:root` marks as holding a whole configuration.
fn take_roots(rpc: Node<'_>, request: &mut Element) -> Vec<(NodeId, Element)> {
    let mut roots = Vec::new();
    request.content.retain_mut(|content| {
        let Content::Element(parameter) = content else { return true };
        let node =
            rpc.input().and_then(|it| it.child_in_namespace(&parameter.namespace, &parameter.name));
        let root = node.filter(|node| node.extension("yuma-ncx", "root").is_some());
        roots.extend(root.map(|root| (root.id(), std::mem::take(parameter))));
        root.is_none()
    });
    roots
}

/// Checks such a parameter as an edit. It reaches its plugin as XML, as `anydata` does.
fn read_root(schema: &Schema, root: Element) -> crate::Outcome<DataNode> {
    let text = root.to_string();
    let mut reader = Reader::new(&text)?;
    reader.root()?;
    Parser::new(schema).edit_content(&mut reader)?.strict()?;
    Ok(DataNode::any(Any::Xml(Element { content: root.content, ..Element::default() })))
}
