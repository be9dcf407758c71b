//! `sget`, `xget`, their `-config` forms, and `plugins`.

use std::num::NonZeroUsize;

use wasil_data::xml::{Element, escape_text, push_attribute};
use wasil_yang::Node;

use super::xpath::XPathFilter;
use super::{DATASTORES, DEFAULTS_MODES, OPERATIONAL};
use crate::error::{Error, Result};
use crate::message::Message;
use crate::modules::Mentions;
use crate::output::{Format, depth};
use crate::parameters::Parameters;
use crate::paths::PathWithOptionalKeys;
use crate::remote::{self, Remote, retrieval, subtree_filter};
use crate::shell::Shell;

const WITH_DEFAULTS: &str = "urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults";
const DATASTORE_IDENTITIES: &str = "urn:ietf:params:xml:ns:yang:ietf-datastores";

pub(super) fn sget(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    retrieve(&shell.remote, None, parameters, by_path)
}

pub(super) fn sget_config(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    retrieve(&shell.remote, source(&mut parameters)?, parameters, by_path)
}

pub(super) fn xget(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    retrieve(&shell.remote, None, parameters, by_xpath)
}

pub(super) fn xget_config(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    retrieve(&shell.remote, source(&mut parameters)?, parameters, by_xpath)
}

fn source(parameters: &mut Parameters) -> Result<Option<&'static str>> {
    Ok(parameters.one_of("source", DATASTORES)?.or(Some("running")))
}

enum Filter {
    Everything,
    /// The content of a subtree filter.
    Subtree(String),
    XPath(XPathFilter),
}

/// The parameters that a key of the same name goes before.
#[derive(Clone, Copy)]
struct Scope {
    is_operational: bool,
    /// How many levels to show, counted from the top.
    levels: Option<usize>,
}

impl Scope {
    /// `above` is how many levels lie above the node that a depth is counted from.
    fn take(parameters: &mut Parameters, is_config: bool, above: usize) -> Result<Self> {
        let is_operational = !is_config && parameters.one_of("source", &[OPERATIONAL])?.is_some();
        let levels =
            parameters.named("depth").map(|word| match word.value.parse::<NonZeroUsize>() {
                Ok(depth) => Ok(above.saturating_add(depth.get())),
                Err(_) => {
                    Err(Error::usage(format!("`{}` is not a depth, which starts at 1", word.value)))
                }
            });
        Ok(Self { is_operational, levels: levels.transpose()? })
    }
}

fn retrieve(
    remote: &Remote,
    source: Option<&str>,
    mut parameters: Parameters,
    select: fn(&Remote, bool, Parameters) -> Result<(Filter, Scope)>,
) -> Result<()> {
    let format = parameters.named("format").map(|word| word.value.parse()).transpose()?;
    let format = format.unwrap_or(*remote.output.format.lock());
    let defaults = parameters.one_of("with-defaults", DEFAULTS_MODES)?;
    let (filter, scope) = select(remote, source.is_some(), parameters)?;
    let request = match scope.is_operational {
        true => get_data(remote, filter, defaults)?,
        false => get(source, filter, defaults),
    };
    show(remote, &remote.call(&request)?, format, scope.levels)
}

/// A path that fits the nodes of several modules selects them all.
fn by_path(
    remote: &Remote,
    is_config: bool,
    mut parameters: Parameters,
) -> Result<(Filter, Scope)> {
    let schema = remote.schema();
    let text = parameters.main("target").unwrap_or_default();
    let is_fit = |node: Node<'_>| node.kind().is_data() && (node.is_config() || !is_config);
    let select = |mut path: PathWithOptionalKeys<'_>| {
        let mut parameters = parameters.clone();
        parameters.fill_keys(&mut path)?;
        let scope = Scope::take(&mut parameters, is_config, path.levels.len().saturating_sub(1))?;
        parameters.finish().map(|()| (path.wrap(""), scope))
    };
    let readings = remote.working_path().readings(&schema, &text)?.prefer(is_fit).all();
    let selections: Vec<_> = readings.into_iter().map(select).collect();
    let content: String = selections.iter().flatten().map(|(it, _)| it.as_str()).collect();
    let first = selections.into_iter().min_by_key(Result::is_err);
    let (_, scope) = first.ok_or_else(|| Error::usage("the path fits no node"))??;
    Ok((if content.is_empty() { Filter::Everything } else { Filter::Subtree(content) }, scope))
}

fn by_xpath(
    remote: &Remote,
    is_config: bool,
    mut parameters: Parameters,
) -> Result<(Filter, Scope)> {
    if !remote.session.can("xpath") {
        return Err(Error::usage("this server has no XPath filters; use `sget`"));
    }
    let scope = Scope::take(&mut parameters, is_config, 0)?;
    Ok((Filter::XPath(XPathFilter::new(&remote.schema(), parameters)?), scope))
}

fn get(source: Option<&str>, filter: Filter, defaults: Option<&str>) -> String {
    let mut rest = match filter {
        Filter::Everything => String::new(),
        Filter::Subtree(content) => subtree_filter(&content),
        Filter::XPath(XPathFilter { mut declarations, select }) => {
            push_attribute(&mut declarations, "", "select", &select);
            format!(r#"<filter type="xpath"{declarations}/>"#)
        }
    };
    rest.extend(
        defaults.map(|mode| {
            format!(r#"<with-defaults xmlns="{WITH_DEFAULTS}">{mode}</with-defaults>"#)
        }),
    );
    retrieval(source, &rest)
}

/// Reads the operational datastore (RFC 8526), with origins if the server has them.
fn get_data(remote: &Remote, filter: Filter, defaults: Option<&str>) -> Result<String> {
    let schema = remote.schema_for(|| Some(Mentions::in_text("get-data")))?;
    let Some(input) = schema.find("/ietf-netconf-nmda:get-data/input") else {
        return Err(Error::usage("this server has no operational datastore; leave out source="));
    };
    let mut request = format!(r#"<get-data xmlns="{}">"#, input.namespace());
    request +=
        &format!(r#"<datastore xmlns:ds="{DATASTORE_IDENTITIES}">ds:{OPERATIONAL}</datastore>"#);
    match filter {
        Filter::Everything => {}
        Filter::Subtree(content) => {
            request.extend(["<subtree-filter>", &content, "</subtree-filter>"])
        }
        Filter::XPath(XPathFilter { declarations, select }) => {
            request.extend(["<xpath-filter", &declarations, ">"]);
            escape_text(&mut request, &select);
            request += "</xpath-filter>";
        }
    }
    request.extend(input.find("with-origin").map(|_| "<with-origin/>"));
    request.extend(defaults.map(|mode| format!("<with-defaults>{mode}</with-defaults>")));
    Ok(request + "</get-data>")
}

/// Prints the `<data>` of a reply, or only so many of its levels.
pub(super) fn show(
    remote: &Remote,
    reply: &Message,
    format: Format,
    levels: Option<usize>,
) -> Result<()> {
    let mut schema = remote.schema_for_messages(&[reply])?;
    let mut parsed = remote::data(&schema, reply)?;
    if !parsed.unplaced.is_empty() && remote.refresh()? {
        schema = remote.schema();
        parsed = remote::data(&schema, reply)?;
    }
    let holder = reply.root.child("data").unwrap_or(&reply.root);
    let shallow = levels.map(|levels| depth::limit(&schema, holder, &mut parsed, levels));
    let holder = shallow.as_ref().unwrap_or(holder);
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
        return show(remote, &reply, format, None);
    }
    let cell =
        |plugin: &Element, name| plugin.child(name).map_or("-".into(), |it| it.text().into_owned());
    let rows = reply.select(&["data", "plugins", "plugin"]).into_iter();
    remote.output.table(&COLUMNS, rows.map(|plugin| COLUMNS.map(|name| cell(plugin, name)).into()))
}
