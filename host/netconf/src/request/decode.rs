//! The parameters of each protocol operation, by RFCs 6241, 5277, 5717, 6243 and 8526.

use std::num::{NonZeroU16, NonZeroU32};
use std::time::Duration;

use wasil_data::xml::Element;
use wasil_data::{Result, RpcError, WithDefaults};
use wasil_engine::events::Subscribe;
use wasil_engine::read::{Filter, Origins, Query, Source};
use wasil_engine::{Commit, Confirmed, Datastore, ErrorOption, TestOption};

use super::parameters::{Parameters, invalid, string};
use super::{Content, EditOptions, Operation, Origin, Place};
use crate::ns;

const DEFAULT_CONFIRM_TIMEOUT: u32 = 600;
const POSITIVE: &str = "a number from 1 to 4294967295";

type Decoder = fn(&mut Parameters<'_>) -> Result<Operation>;

const OPERATIONS: [(&str, &str, Decoder); 18] = [
    (ns::NETCONF, "edit-config", |p| edit(datastore(&p.chosen("target")?)?, p)),
    (ns::NETCONF, "commit", commit),
    (ns::NETCONF, "get", |p| get(Source::RunningAndState, p)),
    (ns::NETCONF, "get-config", |p| get(Source::Config(datastore(&p.chosen("source")?)?), p)),
    (ns::NETCONF, "lock", |p| lockable(p).map(Operation::Lock)),
    (ns::NETCONF, "unlock", |p| lockable(p).map(Operation::Unlock)),
    (ns::NETCONF, "copy-config", copy_config),
    (ns::NETCONF, "delete-config", |p| place(&p.chosen("target")?).map(Operation::Delete)),
    (ns::NETCONF, "validate", validate),
    (ns::NETCONF, "cancel-commit", |p| {
        Ok(Operation::CancelCommit { persist_id: p.string("persist-id")? })
    }),
    (ns::NETCONF, "discard-changes", |_| Ok(Operation::DiscardChanges)),
    (ns::NETCONF, "close-session", |_| Ok(Operation::CloseSession)),
    (ns::NETCONF, "kill-session", |p| id(p, "session-id").map(Operation::KillSession)),
    (ns::NMDA, "get-data", get_data),
    (ns::NMDA, "edit-data", edit_data),
    (ns::PARTIAL_LOCK, "partial-lock", partial_lock),
    (ns::PARTIAL_LOCK, "partial-unlock", |p| id(p, "lock-id").map(Operation::PartialUnlock)),
    (ns::NOTIFICATION, "create-subscription", create_subscription),
];

/// The operation's own namespace, and its decoder. One in no namespace is known by its name alone.
pub(super) fn lookup(namespace: &str, name: &str) -> Option<(&'static str, Decoder)> {
    let found =
        OPERATIONS.iter().find(|it| it.1 == name && (it.0 == namespace || namespace.is_empty()));
    found.map(|&(namespace, _, decoder)| (namespace, decoder))
}

fn id(parameters: &mut Parameters<'_>, name: &str) -> Result<u32> {
    parameters
        .parsed(name, "a number up to 4294967295")?
        .ok_or_else(|| RpcError::missing_element(name))
}

fn named_datastore(name: &str) -> Option<Datastore> {
    Datastore::ALL.into_iter().find(|datastore| datastore.as_str() == name)
}

/// `<running/>` and its like.
fn datastore(element: &Element) -> Result<Datastore> {
    let datastore =
        named_datastore(&element.name).ok_or_else(|| RpcError::unknown_element(&element.name))?;
    match string(element)? {
        text if text.trim().is_empty() => Ok(datastore),
        text => Err(invalid(&element.name, &text, "empty")),
    }
}

/// RFC 8526's `<datastore>`.
fn nmda_source(element: &Element, parameters: &Parameters<'_>) -> Result<Source> {
    let identity = parameters.identity(element, "ietf-datastores", "datastore")?;
    let is_standard = parameters.schema.module(identity.module).name == "ietf-datastores";
    let source = match identity.name.as_str() {
        "intended" => Some(Source::Intended),
        "operational" => Some(Source::Operational),
        name => named_datastore(name).map(Source::Config),
    };
    source
        .filter(|_| is_standard)
        .ok_or_else(|| invalid("datastore", &identity.name, "one that this server has"))
}

fn writable(element: &Element, parameters: &Parameters<'_>) -> Result<Datastore> {
    match nmda_source(element, parameters)? {
        Source::Config(datastore) => Ok(datastore),
        _ => Err(invalid("datastore", &element.text(), "one that can be written")),
    }
}

fn lockable(parameters: &mut Parameters<'_>) -> Result<Datastore> {
    let target = parameters.chosen("target")?;
    if target.name == "datastore" { writable(&target, parameters) } else { datastore(&target) }
}

fn place(element: &Element) -> Result<Place> {
    if element.name == "url" {
        string(element).map(Place::Url)
    } else {
        datastore(element).map(Place::Datastore)
    }
}

fn origin(element: &Element, parameters: &mut Parameters<'_>) -> Result<Origin> {
    match parameters.content(element)? {
        Some(content) => Ok(Origin::Content(content)),
        None => datastore(element).map(Origin::Datastore),
    }
}

/// Whichever of two parameters that exclude each other is there.
fn either(parameters: &mut Parameters<'_>, one: &str, other: &str) -> Result<Option<Element>> {
    match (parameters.optional(one)?, parameters.optional(other)?) {
        (Some(_), Some(_)) => Err(exclusive(one, other)),
        (first, second) => Ok(first.or(second)),
    }
}

fn exclusive(one: &str, other: &str) -> RpcError {
    RpcError::bad_element(other, format!("give <{one}> or <{other}>, not both"))
}

fn with_defaults(parameters: &mut Parameters<'_>) -> Result<Option<WithDefaults>> {
    parameters.value(
        "with-defaults",
        "report-all, report-all-tagged, trim or explicit",
        WithDefaults::from_name,
    )
}

fn filter(parameters: &mut Parameters<'_>) -> Result<Option<Filter>> {
    parameters.optional("filter")?.map(Filter::from_element).transpose()
}

fn xpath(element: Element) -> Result<Filter> {
    Ok(Filter::XPath { select: string(&element)?, prefixes: element.prefixes })
}

fn get(source: Source, parameters: &mut Parameters<'_>) -> Result<Operation> {
    let query = Query {
        filter: filter(parameters)?,
        with_defaults: with_defaults(parameters)?,
        ..Query::new(source)
    };
    Ok(Operation::Read(ns::NETCONF, query))
}

fn get_data(parameters: &mut Parameters<'_>) -> Result<Operation> {
    let source = nmda_source(&parameters.required("datastore")?, parameters)?;
    let depth = |text: &str| match text {
        "unbounded" => Some(None),
        number => number.parse::<NonZeroU16>().ok().map(|depth| Some(depth.get().into())),
    };
    let query = Query {
        filter: match either(parameters, "subtree-filter", "xpath-filter")? {
            Some(element) if element.name == "xpath-filter" => Some(xpath(element)?),
            subtree => subtree.map(Filter::Subtree),
        },
        with_defaults: with_defaults(parameters)?,
        config: parameters.parsed("config-filter", "true or false")?,
        origins: origins(parameters)?,
        max_depth: parameters
            .value("max-depth", "unbounded or a number from 1 to 65535", depth)?
            .flatten(),
        with_origin: parameters.flag("with-origin")?,
        source,
    };
    Ok(Operation::Read(ns::NMDA, query))
}

fn origins(parameters: &mut Parameters<'_>) -> Result<Option<Origins>> {
    let mut identities = |name| -> Result<Vec<_>> {
        let elements = parameters.all(name);
        elements
            .iter()
            .map(|element| Ok(parameters.identity(element, "ietf-origin", "origin")?.id))
            .collect()
    };
    let (only, except) = (identities("origin-filter")?, identities("negated-origin-filter")?);
    match (only.is_empty(), except.is_empty()) {
        (true, true) => Ok(None),
        (false, true) => Ok(Some(Origins::Only(only))),
        (true, false) => Ok(Some(Origins::Except(except))),
        (false, false) => Err(exclusive("origin-filter", "negated-origin-filter")),
    }
}

fn edit(target: Datastore, parameters: &mut Parameters<'_>) -> Result<Operation> {
    use {ErrorOption::*, TestOption::*};
    const TESTS: [(&str, TestOption); 3] =
        [("test-then-set", TestThenSet), ("set", Set), ("test-only", TestOnly)];
    const ERRORS: [(&str, ErrorOption); 3] = [
        ("stop-on-error", StopOnError),
        ("continue-on-error", ContinueOnError),
        ("rollback-on-error", RollbackOnError),
    ];

    if target == Datastore::Startup {
        return Err(invalid(
            "target",
            "startup",
            "running or candidate; copy-config writes startup",
        ));
    }
    let default = parameters.value(
        "default-operation",
        "merge, replace or none",
        wasil_data::Operation::from_default,
    );
    let options = EditOptions {
        default_operation: default?.unwrap_or_default(),
        test_option: parameters.one_of("test-option", &TESTS)?.unwrap_or(TestThenSet),
        error_option: parameters.one_of("error-option", &ERRORS)?.unwrap_or(StopOnError),
    };
    Ok(Operation::Edit(target, edit_content(parameters)?, options))
}

fn edit_content(parameters: &mut Parameters<'_>) -> Result<Content> {
    let content = either(parameters, "config", "url")?
        .map(|element| parameters.content(&element))
        .transpose()?;
    content.flatten().ok_or_else(|| RpcError::missing_element("config"))
}

fn edit_data(parameters: &mut Parameters<'_>) -> Result<Operation> {
    edit(writable(&parameters.required("datastore")?, parameters)?, parameters)
}

fn copy_config(parameters: &mut Parameters<'_>) -> Result<Operation> {
    Ok(Operation::Copy {
        target: place(&parameters.chosen("target")?)?,
        source: origin(&parameters.chosen("source")?, parameters)?,
        with_defaults: with_defaults(parameters)?,
    })
}

fn validate(parameters: &mut Parameters<'_>) -> Result<Operation> {
    let source = parameters.chosen("source")?;
    if source.name != "datastore" {
        return origin(&source, parameters).map(Operation::Validate);
    }
    match nmda_source(&source, parameters)? {
        Source::Config(datastore) => Ok(Operation::Validate(Origin::Datastore(datastore))),
        // Nothing here is inactive or a template, so intended is running.
        Source::Intended => Ok(Operation::Validate(Origin::Datastore(Datastore::Running))),
        _ => Err(invalid("datastore", &source.text(), "a configuration datastore")),
    }
}

fn commit(parameters: &mut Parameters<'_>) -> Result<Operation> {
    let seconds = parameters.parsed("confirm-timeout", POSITIVE)?.map(NonZeroU32::get);
    let persist = parameters.string("persist")?;
    let is_confirmed = parameters.flag("confirmed")?;
    if !is_confirmed && (persist.is_some() || seconds.is_some()) {
        // Committing for good what the client expects to be reverted could lock it out.
        let message = "<persist> and <confirm-timeout> need <confirmed/>";
        return Err(RpcError::missing_element("confirmed").with_message(message));
    }
    let timeout = Duration::from_secs(seconds.unwrap_or(DEFAULT_CONFIRM_TIMEOUT).into());
    let confirmed = is_confirmed.then_some(Confirmed { timeout, persist });
    Ok(Operation::Commit(Commit { confirmed, persist_id: parameters.string("persist-id")? }))
}

fn partial_lock(parameters: &mut Parameters<'_>) -> Result<Operation> {
    match parameters.all("select") {
        selects if selects.is_empty() => Err(RpcError::missing_element("select")),
        selects => {
            selects.into_iter().map(xpath).collect::<Result<_>>().map(Operation::PartialLock)
        }
    }
}

fn create_subscription(parameters: &mut Parameters<'_>) -> Result<Operation> {
    const TIME: &str = "a time such as 2026-12-21T15:00:00Z";
    Ok(Operation::Subscribe(Subscribe {
        stream: parameters.string("stream")?.map(|name| name.trim().to_owned()),
        filter: filter(parameters)?,
        start: parameters.parsed("startTime", TIME)?,
        stop: parameters.parsed("stopTime", TIME)?,
    }))
}
