//! `sget`, `xget`, their `-config` forms, and `plugins`.

use std::collections::BTreeSet;

use wasil_data::xml::{Element, push_attribute};

use super::{DATASTORES, DEFAULTS_MODES};
use crate::error::{Error, Result};
use crate::message::Message;
use crate::output::Format;
use crate::parameters::Parameters;
use crate::paths::PathWithOptionalKeys;
use crate::remote::{self, Remote, retrieval, subtree_filter};
use crate::shell::Shell;
use crate::values;

const WITH_DEFAULTS: &str = "urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults";

pub(super) fn sget(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    retrieve(&shell.remote, None, parameters, subtree)
}

pub(super) fn sget_config(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    retrieve(&shell.remote, source(&mut parameters)?, parameters, subtree)
}

pub(super) fn xget(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    retrieve(&shell.remote, None, parameters, xpath)
}

pub(super) fn xget_config(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    retrieve(&shell.remote, source(&mut parameters)?, parameters, xpath)
}

fn source(parameters: &mut Parameters) -> Result<Option<&'static str>> {
    Ok(parameters.one_of("source", DATASTORES)?.or(Some("running")))
}

fn retrieve(
    remote: &Remote,
    source: Option<&str>,
    mut parameters: Parameters,
    filter: fn(&Remote, Parameters) -> Result<String>,
) -> Result<()> {
    let format = parameters.named("format").map(|word| word.value.parse()).transpose()?;
    let format = format.unwrap_or(*remote.output.format.lock());
    let defaults = parameters.one_of("with-defaults", DEFAULTS_MODES)?;
    let mut rest = filter(remote, parameters)?;
    rest.extend(
        defaults.map(|mode| {
            format!(r#"<with-defaults xmlns="{WITH_DEFAULTS}">{mode}</with-defaults>"#)
        }),
    );
    show(remote, &remote.call(&retrieval(source, &rest))?, format)
}

fn subtree(remote: &Remote, mut parameters: Parameters) -> Result<String> {
    let schema = remote.schema();
    let mut place =
        PathWithOptionalKeys::parse(schema.root(), &parameters.main("target").unwrap_or_default())?;
    parameters.fill_keys(&mut place)?;
    parameters.finish()?;
    Ok(if place.levels.is_empty() { String::new() } else { subtree_filter(&place.wrap("")) })
}

fn xpath(remote: &Remote, mut parameters: Parameters) -> Result<String> {
    if !remote.session.can("xpath") {
        return Err(Error::usage("this server has no XPath filters; use `sget`"));
    }
    let mut parts = Vec::from_iter(parameters.named("select").map(|word| word.value));
    parts.extend(std::iter::from_fn(|| parameters.take(|_| true)).map(|word| word.whole()));
    let select = parts.join(" ");
    if select.is_empty() {
        return Err(Error::usage("the command needs an XPath, such as //hostname"));
    }
    let is_in_name = |c: char| c.is_alphanumeric() || "-_.".contains(c);
    let before_colons = select.rsplit(':').skip(1);
    let prefixes: BTreeSet<_> =
        before_colons.filter_map(|it| it.rsplit(|c| !is_in_name(c)).next()).collect();

    let schema = remote.schema();
    let mut filter = String::from(r#"<filter type="xpath""#);
    for prefix in prefixes {
        if let Some(module) = values::module(&schema, prefix) {
            push_attribute(&mut filter, "xmlns", prefix, &module.namespace);
        }
    }
    push_attribute(&mut filter, "", "select", &select);
    Ok(filter + "/>")
}

/// Prints the `<data>` of a reply.
pub(super) fn show(remote: &Remote, reply: &Message, format: Format) -> Result<()> {
    let mut schema = remote.schema();
    let mut parsed = remote::data(&schema, reply)?;
    if !parsed.unplaced.is_empty() && remote.refresh()? {
        schema = remote.schema();
        parsed = remote::data(&schema, reply)?;
    }
    let holder = reply.root.child("data").unwrap_or(&reply.root);
    remote.output.print(&remote.output.data(&schema, holder, &parsed, format))
}

pub(super) fn plugins(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    const COLUMNS: [&str; 9] =
        ["name", "kind", "state", "version", "calls", "fuel", "memory", "restarts", "last-error"];
    parameters.finish()?;
    let (remote, schema) = (&shell.remote, shell.remote.schema());
    let Some(plugins) = schema.find("/wasil-system:plugins") else {
        return Err(Error::usage("this server has no /plugins: it is not wasil"));
    };
    let reply = remote
        .call(&retrieval(None, &subtree_filter(&PathWithOptionalKeys::of(plugins).wrap(""))))?;
    let format = *remote.output.format.lock();
    if format != Format::Tree {
        return show(remote, &reply, format);
    }
    let cell =
        |plugin: &Element, name| plugin.child(name).map_or("-".into(), |it| it.text().into_owned());
    let rows = reply.select(&["data", "plugins", "plugin"]).into_iter();
    remote.output.table(&COLUMNS, rows.map(|plugin| COLUMNS.map(|name| cell(plugin, name)).into()))
}
