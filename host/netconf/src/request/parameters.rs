//! The parameters of any operation, read by its YANG: in any order, and in whatever namespace
//! clients really use.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use wasil_data::xml::{Element, Limits, Reader, Start};
use wasil_data::{
    Any, Edit, ErrorTag, Parsed, Parser, Path, RequestResult, Result, RpcError, Step, Tree, excerpt,
};
use wasil_service::Principal;
use wasil_yang::{Node, NodeId, Schema};

use crate::ns;

/// The protocol's parameters that are kept as XML. Some need their attributes or prefixes. The others
/// name a datastore or a URL, and if the server lacks that, it deserves a better answer than "unknown".
const KEPT_AS_XML: [&str; 7] =
    ["filter", "subtree-filter", "xpath-filter", "select", "target", "datastore", "url"];

/// YumaPro's parameters that choose what wasil always does.
const MOOT: [&str; 3] = ["save-config", "delete-config", "log-stream"];

/// Whose request is being read, and by which schema.
#[derive(Clone, Copy)]
pub(super) struct RequestContext<'a> {
    pub principal: &'a Principal,
    pub schema: &'a Arc<Schema>,
    pub limits: Limits,
}

/// How freely an operation's parameters may choose their namespace.
#[derive(Clone, Copy)]
pub(super) enum Dialect<'a> {
    /// An operation of the protocol takes them in any of the protocol's namespaces, or in none.
    Protocol,
    /// One of the server's own takes them in the namespace that the request came in.
    Server(&'a str),
    /// Any other takes each in its own.
    Strict,
}

/// What was given to an operation.
#[derive(Default)]
pub(super) struct Parameters {
    /// A branch with the children of the input.
    pub input: Tree,
    /// The parameters that are kept as XML. An empty element holds the place of `config`.
    pub elements: Vec<Element>,
    /// The content of `<config>`, which may be huge and so goes straight into a tree.
    pub config: Option<Parsed<Edit>>,
    /// The parameters that `ncx:root` marks as holding a whole configuration.
    roots: Vec<(NodeId, Tree)>,
}

impl Parameters {
    /// Reads the children of the open element, which is the operation at `path`, and closes it.
    pub fn read(
        reader: &mut Reader<'_>,
        context: RequestContext<'_>,
        path: &Path,
        dialect: Dialect<'_>,
    ) -> RequestResult<Self> {
        let operation = context.schema.node(path.id());
        let input = operation.input().ok_or_else(|| RpcError::unknown_element(operation.name()))?;
        let (place, elements) = (path.join(Step::new(input.id())), AtomicUsize::new(0));
        let limit = context.limits.free_elements;
        let count = |_| match elements.fetch_add(1, Ordering::Relaxed) < limit {
            true => Ok(()),
            false => Err(RpcError::new(
                ErrorTag::TooBig,
                format!("the input has more than {limit} elements"),
            )),
        };
        let parser = Parser::new(context.schema).under(&place).inspected_by(&count);
        let mut parameters = Self::default();
        let parsed = parser.xml_screened(reader, |start, reader| match dialect {
            Dialect::Protocol => parameters.screen_protocol(start, reader, context, operation),
            _ => parameters.screen_modelled(start, reader, context, input, dialect),
        });
        parameters.input = parsed?.strict()?;
        for (id, root) in std::mem::take(&mut parameters.roots) {
            parameters.input.set_child(id, root);
        }
        Ok(parameters)
    }

    /// Reads a parameter that is not for the parser, or gives it back in its own namespace.
    fn screen_protocol<'a>(
        &mut self,
        start: Start<'a>,
        reader: &mut Reader<'a>,
        context: RequestContext<'_>,
        rpc: Node<'_>,
    ) -> Result<Option<Start<'a>>> {
        let input = rpc.input().unwrap_or(rpc);
        let named = input.children_named(start.name).next();
        let is_edit_url = start.name == "url" && rpc.name().starts_with("edit-");
        if !is_protocol_namespace(&start.namespace) || named.is_none() && !is_edit_url {
            if input.child_in_namespace(&start.namespace, start.name).is_some() {
                // It is another module's augment of the operation, which nothing implements.
                return reader.skip().map(|()| None);
            }
            let message = format!("<{}> has no parameter <{}>", rpc.name(), excerpt(start.name));
            return Err(RpcError::unknown_element(start.name).with_message(message));
        }
        if (rpc.name(), start.name) == ("create-subscription", "filter") {
            check_subscription_filter_size(reader.clone())?;
        }
        let element = match (start.name, named) {
            ("source", _) => {
                let mut source = Element::new(start.namespace, start.name);
                while let Some(child) = reader.next_child()? {
                    source = source.with_child(self.element_or_config(child, reader, context)?);
                }
                source
            }
            (name, Some(node)) if name != "config" && !KEPT_AS_XML.contains(&name) => {
                return Ok(Some(Start {
                    namespace: node.namespace().into(),
                    attributes: Vec::new(),
                    ..start
                }));
            }
            _ => self.element_or_config(start, reader, context)?,
        };
        self.elements.push(element);
        Ok(None)
    }

    fn element_or_config<'a>(
        &mut self,
        start: Start<'a>,
        reader: &mut Reader<'a>,
        context: RequestContext<'_>,
    ) -> Result<Element> {
        if start.name != "config" || self.config.is_some() {
            return reader.element(start);
        }
        self.config =
            Some(context.principal.parse_config(context.schema, |it| it.edit_content(reader))?);
        Ok(Element::new(start.namespace, start.name))
    }

    fn screen_modelled<'a>(
        &mut self,
        mut start: Start<'a>,
        reader: &mut Reader<'a>,
        context: RequestContext<'_>,
        input: Node<'_>,
        dialect: Dialect<'_>,
    ) -> Result<Option<Start<'a>>> {
        if matches!(dialect, Dialect::Server(inherited) if *inherited == *start.namespace) {
            match input.children_named(start.name).next() {
                Some(known) => start.namespace = known.namespace().into(),
                None if MOOT.contains(&start.name) => return reader.skip().map(|()| None),
                None => {}
            }
        }
        let node = input.child_in_namespace(&start.namespace, start.name);
        let Some(root) = node.filter(|node| node.extension("yuma-ncx", "root").is_some()) else {
            return Ok(Some(start));
        };
        // It is checked as an edit, and reaches its plugin as XML, as `anydata` does.
        let mut bookmark = reader.clone();
        let content = reader.element(start)?.content;
        Parser::new(context.schema).edit_content(&mut bookmark)?.or_first_error()?;
        self.roots
            .push((root.id(), Tree::any(Any::Xml(Element { content, ..Element::default() }))));
        Ok(None)
    }
}

/// A filter that is too large to keep is refused before it is built, which takes thirty times its size.
fn check_subscription_filter_size(mut reader: Reader<'_>) -> Result<()> {
    const MAX_MIB: usize = 1;
    let start = reader.offset();
    reader.skip()?;
    if reader.offset() - start > MAX_MIB << 20 {
        let message =
            format!("a subscription's filter has more than {MAX_MIB} MiB, which is the limit");
        return Err(RpcError::resource_denied(message));
    }
    Ok(())
}

/// ncclient leaves its user's elements in no namespace, and others let them inherit NETCONF's.
pub(super) fn is_protocol_namespace(namespace: &str) -> bool {
    ["", ns::NETCONF, ns::NMDA, ns::NOTIFICATION, ns::PARTIAL_LOCK, ns::WITH_DEFAULTS]
        .contains(&namespace)
}
