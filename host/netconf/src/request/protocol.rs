//! What the parameters of each protocol operation mean, by RFCs 6241, 5277, 5717, 6243 and 8526.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use wasil_data::xml::{Element, Reader, Start};
use wasil_data::{
    Edit, ErrorTag, ErrorType, Parsed, Path, RequestResult, Result, RpcError, WithDefaults,
};
use wasil_instrumentation::Datastore;
use wasil_service::{
    BranchReader, CommitOptions, Confirmed, ErrorOption, Origins, Query, ReadSource, Select,
    Subscribe, TestOption,
};
use wasil_yang::value::Value;
use wasil_yang::{Node, Schema};

use super::elements::{XmlParameters, datastore, invalid, nmda_datastore, text_of};
use super::operation::{Content, EditRequest, Operation, SourceParameter, TargetParameter};
use super::parameters::{Dialect, Parameters, RequestContext};
use crate::ns;

const DEFAULT_CONFIRM_TIMEOUT: u64 = 600;

/// The parameters of one request.
pub(super) struct Given<'a> {
    schema: &'a Arc<Schema>,
    values: BranchReader<'a>,
    xml: XmlParameters,
    config: Option<Parsed<Edit>>,
}

type Decoder = fn(&mut Given<'_>) -> Result<Operation>;

const OPERATIONS: [(&str, &str, Decoder); 18] = [
    (ns::NETCONF, "edit-config", |it| edit(datastore(&it.xml.chosen("target")?)?, false, it)),
    (ns::NETCONF, "commit", commit),
    (ns::NETCONF, "get", |it| get(ReadSource::RunningAndState, it)),
    (ns::NETCONF, "get-config", |it| {
        get(ReadSource::Config(datastore(&it.xml.chosen("source")?)?), it)
    }),
    (ns::NETCONF, "lock", |it| lockable(it).map(Operation::Lock)),
    (ns::NETCONF, "unlock", |it| lockable(it).map(Operation::Unlock)),
    (ns::NETCONF, "copy-config", copy_config),
    (ns::NETCONF, "delete-config", |it| target(it).map(Operation::Delete)),
    (ns::NETCONF, "validate", validate),
    (ns::NETCONF, "cancel-commit", |it| {
        Ok(Operation::CancelCommit { persist_id: it.string("persist-id") })
    }),
    (ns::NETCONF, "discard-changes", |_| Ok(Operation::DiscardChanges)),
    (ns::NETCONF, "close-session", |_| Ok(Operation::CloseSession)),
    (ns::NETCONF, "kill-session", |it| it.id("session-id").map(Operation::KillSession)),
    (ns::NMDA, "get-data", get_data),
    (ns::NMDA, "edit-data", |it| {
        edit(writable(&it.xml.required("datastore")?, it.schema)?, true, it)
    }),
    (ns::PARTIAL_LOCK, "partial-lock", partial_lock),
    (ns::PARTIAL_LOCK, "partial-unlock", |it| it.id("lock-id").map(Operation::PartialUnlock)),
    (ns::NOTIFICATION, "create-subscription", create_subscription),
];

/// The protocol's operation that `start` begins. One in no namespace is known by its name alone.
pub(super) fn find_protocol_operation<'s>(
    schema: &'s Schema,
    start: &Start<'_>,
) -> Option<(Node<'s>, Decoder)> {
    let is_meant = |namespace: &str| *namespace == *start.namespace || start.namespace.is_empty();
    let (namespace, name, decoder) =
        OPERATIONS.into_iter().find(|it| it.1 == start.name && is_meant(it.0))?;
    Some((schema.root().child_in_namespace(namespace, name)?, decoder))
}

pub(super) fn read_protocol_operation(
    reader: &mut Reader<'_>,
    context: RequestContext<'_>,
    rpc: Node<'_>,
    decoder: Decoder,
) -> RequestResult<Operation> {
    let (schema, path) = (context.schema, Path::of(rpc));
    let decoded =
        Parameters::read(reader, context, &path, Dialect::Protocol).and_then(|parameters| {
            let values = BranchReader::new(rpc.input().unwrap_or(rpc), &parameters.input);
            let (xml, config) = (XmlParameters(parameters.elements), parameters.config);
            Ok(decoder(&mut Given { schema, values, xml, config })?)
        });
    let locate = |error: RpcError| match error.tag {
        ErrorTag::MalformedMessage | ErrorTag::TooBig => error,
        _ => error.with_type(ErrorType::Protocol).at(schema, &path),
    };
    decoded.map_err(|errors| errors.into_iter().take(1).map(locate).collect())
}

impl Given<'_> {
    fn id(&self, name: &str) -> Result<u32> {
        self.values.number(name).ok_or_else(|| RpcError::missing_element(name))
    }

    fn string(&self, name: &str) -> Option<String> {
        self.values.given(name).map(Value::to_string)
    }

    fn time(&self, name: &str) -> Result<Option<Timestamp>> {
        let parse = |text: String| {
            text.parse().map_err(|_| invalid(name, &text, "a time such as 2026-12-21T15:00:00Z"))
        };
        self.string(name).map(parse).transpose()
    }

    fn with_defaults(&self) -> Option<WithDefaults> {
        WithDefaults::from_name(self.values.given("with-defaults")?.as_str()?)
    }

    /// What a `<config>` or `<url>` stands for.
    fn content(&mut self, element: &Element) -> Result<Option<Content>> {
        Ok(match element.name.as_str() {
            "url" => Some(Content::Url(text_of(element)?)),
            "config" => {
                self.config.take().map(|config| Content::Inline(Arc::clone(self.schema), config))
            }
            _ => None,
        })
    }
}

fn writable(element: &Element, schema: &Schema) -> Result<Datastore> {
    match nmda_datastore(element, schema)? {
        ReadSource::Config(datastore) => Ok(datastore),
        _ => Err(invalid("datastore", &element.text(), "one that can be written")),
    }
}

fn lockable(given: &mut Given<'_>) -> Result<Datastore> {
    let target = given.xml.chosen("target")?;
    if target.name == "datastore" { writable(&target, given.schema) } else { datastore(&target) }
}

fn target(given: &mut Given<'_>) -> Result<TargetParameter> {
    match given.xml.chosen("target")? {
        url if url.name == "url" => text_of(&url).map(TargetParameter::Url),
        element => datastore(&element).map(TargetParameter::Datastore),
    }
}

fn source(element: &Element, given: &mut Given<'_>) -> Result<SourceParameter> {
    match given.content(element)? {
        Some(content) => Ok(SourceParameter::Content(content)),
        None => datastore(element).map(SourceParameter::Datastore),
    }
}

/// A `<filter>`, by its `type` and `select`.
fn filter(given: &mut Given<'_>) -> Result<Option<Select>> {
    let Some(filter) = given.xml.optional("filter")? else { return Ok(None) };
    let attribute = |name| filter.attribute("", name).or(filter.attribute(ns::NETCONF, name));
    let refuse = |tag, attribute, message: String| {
        Err(RpcError::attribute(tag, "filter", attribute, message))
    };
    match (attribute("type").map(str::trim), attribute("select")) {
        (None | Some("subtree"), _) => Ok(Some(Select::Subtree(filter))),
        (Some("xpath"), Some(select)) => {
            Ok(Some(Select::XPath { select: select.to_owned(), prefixes: filter.prefixes.clone() }))
        }
        (Some("xpath"), None) => refuse(
            ErrorTag::MissingAttribute,
            "select",
            "an XPath filter needs a select attribute".into(),
        ),
        (Some(other), _) => {
            let message =
                format!("a filter is subtree or xpath, not \"{}\"", wasil_data::excerpt(other));
            refuse(ErrorTag::BadAttribute, "type", message)
        }
    }
}

fn xpath(element: Element) -> Result<Select> {
    Ok(Select::XPath { select: text_of(&element)?, prefixes: element.prefixes })
}

fn get(source: ReadSource, given: &mut Given<'_>) -> Result<Operation> {
    let query = Query {
        filter: filter(given)?,
        with_defaults: given.with_defaults(),
        ..Query::new(source)
    };
    Ok(Operation::Read(ns::NETCONF, query))
}

fn get_data(given: &mut Given<'_>) -> Result<Operation> {
    let query = Query {
        source: nmda_datastore(&given.xml.required("datastore")?, given.schema)?,
        filter: match given.xml.either("subtree-filter", "xpath-filter")? {
            Some(element) if element.name == "xpath-filter" => Some(xpath(element)?),
            subtree => subtree.map(Select::Subtree),
        },
        with_defaults: given.with_defaults(),
        config: given.values.given("config-filter").map(|value| *value == Value::Bool(true)),
        origins: origins(given),
        max_depth: given.values.number("max-depth"),
        with_origin: given.values.given("with-origin").is_some(),
        is_nmda: true,
    };
    Ok(Operation::Read(ns::NMDA, query))
}

/// The two filters are cases of one choice, so at most one is there.
fn origins(given: &Given<'_>) -> Option<Origins> {
    let identity = |value: &Value| {
        let text = value.text();
        let (module, name) = text.split_once(':')?;
        Some(given.schema.find_identity(given.schema.module_by_name(module)?.id, name)?.id)
    };
    let identities = |name| {
        Some(given.values.values(name).filter_map(identity).collect::<Vec<_>>())
            .filter(|it| !it.is_empty())
    };
    identities("origin-filter")
        .map(Origins::Only)
        .or(identities("negated-origin-filter").map(Origins::Except))
}

fn edit(target: Datastore, is_nmda: bool, given: &mut Given<'_>) -> Result<Operation> {
    if target == Datastore::Startup {
        return Err(invalid(
            "target",
            "startup",
            "running or candidate; copy-config writes startup",
        ));
    }
    let values = given.values;
    let content = given.xml.either("config", "url")?.map(|it| given.content(&it)).transpose()?;
    Ok(Operation::Edit(EditRequest {
        target,
        content: content.flatten().ok_or_else(|| RpcError::missing_element("config"))?,
        default_operation: values
            .text("default-operation")
            .and_then(wasil_data::Operation::from_default)
            .unwrap_or_default(),
        test_option: match values.text("test-option") {
            Some("set") => TestOption::Set,
            Some("test-only") => TestOption::TestOnly,
            _ => TestOption::TestThenSet,
        },
        error_option: match values.text("error-option") {
            Some("continue-on-error") => ErrorOption::ContinueOnError,
            Some("rollback-on-error") => ErrorOption::RollbackOnError,
            _ => ErrorOption::StopOnError,
        },
        is_nmda,
    }))
}

fn copy_config(given: &mut Given<'_>) -> Result<Operation> {
    Ok(Operation::Copy {
        target: target(given)?,
        source: source(&given.xml.chosen("source")?, given)?,
        with_defaults: given.with_defaults(),
    })
}

fn validate(given: &mut Given<'_>) -> Result<Operation> {
    let element = given.xml.chosen("source")?;
    if element.name != "datastore" {
        return source(&element, given).map(Operation::Validate);
    }
    match nmda_datastore(&element, given.schema)? {
        ReadSource::Config(datastore) => {
            Ok(Operation::Validate(SourceParameter::Datastore(datastore)))
        }
        // Nothing here is inactive or a template, so intended is running.
        ReadSource::Intended => {
            Ok(Operation::Validate(SourceParameter::Datastore(Datastore::Running)))
        }
        _ => Err(invalid("datastore", &element.text(), "a configuration datastore")),
    }
}

fn commit(given: &mut Given<'_>) -> Result<Operation> {
    let (seconds, persist) = (given.values.number("confirm-timeout"), given.string("persist"));
    let is_confirmed = given.values.given("confirmed").is_some();
    if !is_confirmed && (persist.is_some() || seconds.is_some()) {
        // Committing for good what the client expects to be reverted could lock it out.
        let message = "<persist> and <confirm-timeout> need <confirmed/>";
        return Err(RpcError::missing_element("confirmed").with_message(message));
    }
    let timeout = Duration::from_secs(seconds.unwrap_or(DEFAULT_CONFIRM_TIMEOUT));
    let confirmed = is_confirmed.then_some(Confirmed { timeout, persist });
    Ok(Operation::Commit(CommitOptions {
        confirmed,
        persist_id: given.string("persist-id"),
        comment: None,
    }))
}

fn partial_lock(given: &mut Given<'_>) -> Result<Operation> {
    match given.xml.all("select") {
        selects if selects.is_empty() => Err(RpcError::missing_element("select")),
        selects => {
            selects.into_iter().map(xpath).collect::<Result<_>>().map(Operation::PartialLock)
        }
    }
}

fn create_subscription(given: &mut Given<'_>) -> Result<Operation> {
    Ok(Operation::Subscribe(Subscribe {
        stream: given.string("stream").map(|name| name.trim().to_owned()),
        filter: filter(given)?,
        start: given.time("startTime")?,
        stop: given.time("stopTime")?,
    }))
}
