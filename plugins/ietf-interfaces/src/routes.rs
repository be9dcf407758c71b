//! The routes that the kernel drops with a link or an address, and putting them back.

use serde::Deserialize;
use serde::de::IgnoredAny;
use wasil_sdk::program::Command;
use wasil_sdk::{ErrorTag, Result, log};

use crate::{ip, json};

/// How many routes of one link are put back.
const MAX_ROUTES: usize = 256;

/// A route of one link, as `ip` shows it.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Route {
    /// None for a unicast route.
    #[serde(rename = "type")]
    kind: Option<String>,
    dst: String,
    gateway: Option<String>,
    prefsrc: Option<String>,
    table: Option<String>,
    metric: u32,
    protocol: Option<String>,
    scope: Option<String>,
    flags: Vec<String>,
    /// Only an IPv6 route has a preference.
    pref: Option<IgnoredAny>,
    // Without any of these, it would be another route.
    from: Option<IgnoredAny>,
    tos: Option<IgnoredAny>,
    via: Option<IgnoredAny>,
    nhid: Option<IgnoredAny>,
    nexthops: Option<IgnoredAny>,
    encap: Option<IgnoredAny>,
    expires: Option<IgnoredAny>,
}

/// The routes of a link that nobody else would put back. Without the grant there are none.
pub fn of(link: &str) -> Vec<Route> {
    let mut routes = read(link).unwrap_or_else(|error| {
        if error.tag() != ErrorTag::AccessDenied {
            log::warn!("the routes of {link} cannot be read: {error}");
        }
        Vec::new()
    });
    // A gateway is reached by a route that has none.
    routes.sort_by_key(|route| route.gateway.is_some());
    if routes.len() > MAX_ROUTES {
        log::warn!("only {MAX_ROUTES} of the {} routes of {link} can be put back", routes.len());
    }
    routes.truncate(MAX_ROUTES);
    routes
}

/// Adds those of `routes` that the link has lost. One that the kernel refuses is logged.
pub fn put_back(link: &str, routes: &[Route]) {
    if routes.is_empty() {
        return;
    }
    let present: Vec<_> = of(link).iter().map(|route| route.command(link)).collect();
    for command in routes.iter().map(|route| route.command(link)) {
        if !present.contains(&command)
            && let Err(error) = ip::run(&command.split(' ').collect::<Vec<_>>())
        {
            log::warn!("{link} has lost a route: {error}");
        }
    }
}

fn read(link: &str) -> Result<Vec<Route>> {
    let show = Command::new("ip").args(["-json", "route", "show", "table", "all", "dev", link]);
    let routes: Vec<Route> = json::parse(show.run()?.as_bytes())?;
    Ok(routes.into_iter().filter(Route::can_be_put_back).collect())
}

impl Route {
    /// The kernel and routing daemons put their own routes back.
    fn can_be_put_back(&self) -> bool {
        let extras =
            [self.from, self.tos, self.via, self.nhid, self.nexthops, self.encap, self.expires];
        self.kind.is_none()
            && matches!(self.protocol.as_deref(), None | Some("static" | "dhcp"))
            && extras.iter().all(Option::is_none)
    }

    /// The arguments of `ip` that add it. They have one shape, so that a grant can name them.
    fn command(&self, link: &str) -> String {
        let any = if self.pref.is_some() { "::" } else { "0.0.0.0" };
        let destination = if self.dst == "default" { &format!("{any}/0") } else { &self.dst };
        let way = match &self.gateway {
            Some(gateway) => format!("via {gateway}"),
            None => format!("scope {}", self.scope.as_deref().unwrap_or("global")),
        };
        let source = self.prefsrc.as_deref().unwrap_or(any);
        let table = self.table.as_deref().unwrap_or("main");
        let (metric, protocol) = (self.metric, self.protocol.as_deref().unwrap_or("boot"));
        let onlink = if self.flags.iter().any(|it| it == "onlink") { " onlink" } else { "" };
        format!(
            "route append {destination} {way} dev {link} src {source} table {table} \
             metric {metric} proto {protocol}{onlink}"
        )
    }
}
