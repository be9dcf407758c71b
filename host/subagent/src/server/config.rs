//! `[subsystem.ID]` in the server's configuration.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde::{Deserialize, Deserializer};
use wasil_data::{ErrorTag, Result, RpcError, excerpt};
use wasil_instrumentation::{self as sil, Profile};
use wasil_sandbox::{ModuleGrant, Size, deadline, duration};
use wasil_transport::Peer;

/// Gives each subsystem's table as it is now, or says why it cannot. It may block.
pub type Policy = dyn Fn() -> Result<BTreeMap<String, SubagentConfig>, String> + Send + Sync;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SubagentConfig {
    /// Who may act as this subsystem, beside the server's own user on the local socket.
    pub users: Vec<String>,
    /// What it may implement. If this is not written, the server's own user may any, and others none.
    pub modules: Option<BTreeSet<String>>,
    /// If this is not written, the server's own user has all, and others none.
    pub grants: Option<Grants>,
    pub limits: Limits,
}

/// The other modules that a sub-agent may touch. Each means what it does for a plugin.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Grants {
    #[serde(deserialize_with = "module_names")]
    pub read: BTreeSet<String>,
    #[serde(deserialize_with = "module_names")]
    pub edit: BTreeSet<String>,
    #[serde(deserialize_with = "module_names")]
    pub hook: BTreeSet<String>,
    #[serde(deserialize_with = "module_names")]
    pub secrets: BTreeSet<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Limits {
    /// For all its answers in one transaction or read together, and for the answer to a ping.
    #[serde(with = "deadline")]
    pub deadline: Duration,
    #[serde(with = "duration")]
    pub deadline_per_node: Duration,
    /// For the answer to an operation, while it goes on answering pings.
    #[serde(with = "deadline")]
    pub reply_deadline: Duration,
    pub message_size: Size,
    pub added_edits: usize,
    pub added_edits_per_node: usize,
    pub submitted_edits: usize,
    pub configuration_size: Size,
    pub writer_percent: u32,
    pub state_entries: usize,
    pub state_size: Size,
    pub notification_size: Size,
    pub notifications_per_second: u32,
    /// Its own requests, such as get-data.
    pub requests_per_second: u32,
}

/// A plugin's, with a little more time: a subsystem should be first to report its plugin's time-out.
impl Default for Limits {
    fn default() -> Self {
        let plugin = wasil_sandbox::Limits::default();
        Self {
            deadline: plugin.deadline + Duration::from_secs(2),
            deadline_per_node: plugin.deadline_per_node * 2,
            reply_deadline: plugin.reply_deadline + Duration::from_secs(2),
            message_size: plugin.transfer,
            added_edits: plugin.added_edits as usize,
            added_edits_per_node: plugin.added_edits_per_node as usize,
            submitted_edits: plugin.submitted_edits,
            configuration_size: plugin.configuration_size,
            writer_percent: plugin.writer_percent,
            state_entries: plugin.state_entries,
            state_size: plugin.state_size,
            notification_size: plugin.notification_size,
            notifications_per_second: plugin.notifications_per_second,
            requests_per_second: plugin.reads as u32,
        }
    }
}

fn module_names<'de, D: Deserializer<'de>>(deserializer: D) -> Result<BTreeSet<String>, D::Error> {
    let modules = Vec::<ModuleGrant>::deserialize(deserializer)?;
    Ok(modules.iter().map(|module| module.name().to_owned()).collect())
}

impl Grants {
    pub(crate) fn lists(&self) -> [(&'static str, &BTreeSet<String>); 4] {
        [
            ("read", &self.read),
            ("edit", &self.edit),
            ("hook", &self.hook),
            ("secrets", &self.secrets),
        ]
    }
}

/// What one connection is allowed. `None` is no restriction.
#[derive(Debug)]
pub(super) struct Permit {
    pub subsystem: String,
    modules: Option<BTreeSet<String>>,
    grants: Option<Grants>,
    pub limits: Limits,
}

impl Permit {
    pub fn new(peer: &Peer, subsystem: &str, config: SubagentConfig) -> Result<Self> {
        let SubagentConfig { users, mut modules, mut grants, limits } = config;
        if !peer.is_own_user() {
            if !users.contains(&peer.user) {
                let user = &peer.user;
                let advice = format!("users = [{user:?}] under [subsystem.{subsystem}]");
                return Err(denied(
                    format!("{user} may not act as subsystem {subsystem}"),
                    &advice,
                ));
            }
            modules.get_or_insert_default();
            grants.get_or_insert_default();
        }
        Ok(Self { subsystem: subsystem.to_owned(), modules, grants, limits })
    }

    pub fn allows(&self, module: &str) -> bool {
        self.modules.as_ref().is_none_or(|modules| modules.contains(module))
    }

    pub fn check_module(&self, module: &str) -> Result<()> {
        if self.allows(module) {
            return Ok(());
        }
        let (id, module) = (&self.subsystem, excerpt(module));
        let advice = format!("{module:?} in modules under [subsystem.{id}]");
        Err(denied(format!("subsystem {id} may not implement {module}"), &advice))
    }

    /// The profile of a sub-agent that asks for these grants, all of which it must have.
    pub fn profile(&self, asked: &Grants, version: Option<String>) -> Result<Profile> {
        let allowed = self.grants.as_ref().unwrap_or(asked);
        for ((name, asked), (_, allowed)) in asked.lists().into_iter().zip(allowed.lists()) {
            if let Some(module) = asked.difference(allowed).next().map(|it| excerpt(it)) {
                let advice =
                    format!("{name} = [{module:?}] under [subsystem.{}.grants]", self.subsystem);
                return Err(denied(format!("subsystem {} lacks a grant", self.subsystem), &advice));
            }
        }
        let Grants { read, edit, hook, secrets } = asked.clone();
        let limits = &self.limits;
        let lines = asked.lists().into_iter().filter(|(_, modules)| !modules.is_empty());
        let time = |time| humantime::format_duration(time).to_string();
        let shown = [
            ("deadline", time(limits.deadline)),
            ("deadline-per-node", time(limits.deadline_per_node)),
            ("reply-deadline", time(limits.reply_deadline)),
            ("message-size", limits.message_size.to_string()),
            ("added-edits", limits.added_edits.to_string()),
            ("added-edits-per-node", limits.added_edits_per_node.to_string()),
            ("submitted-edits", limits.submitted_edits.to_string()),
            ("configuration-size", limits.configuration_size.to_string()),
            ("writer-percent", limits.writer_percent.to_string()),
            ("state-entries", limits.state_entries.to_string()),
            ("state-size", limits.state_size.to_string()),
            ("notification-size", limits.notification_size.to_string()),
            ("notifications-per-second", limits.notifications_per_second.to_string()),
            ("requests-per-second", limits.requests_per_second.to_string()),
        ];
        Ok(Profile {
            version,
            signer: None,
            grant_lines: lines
                .map(|(name, all)| format!("{name} = {:?}", Vec::from_iter(all)))
                .collect(),
            grants: sil::Grants {
                read,
                edit,
                hook,
                secrets,
                max_state_entries: limits.state_entries,
                max_submitted_edits: limits.submitted_edits,
                max_configuration_bytes: limits.configuration_size.bytes(),
                writer_percent: limits.writer_percent,
                ..sil::Grants::default()
            },
            limits: shown.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(),
        })
    }
}

fn denied(what: String, advice: &str) -> RpcError {
    RpcError::new(
        ErrorTag::AccessDenied,
        format!("{what}; the server's configuration needs {advice}"),
    )
}

#[cfg(test)]
mod tests {
    use rstest::rstest;
    use wasil_transport::Origin;

    use super::*;

    #[rstest]
    #[case::allowed("users = ['ann']\nmodules = ['a']\ngrants.read = ['b']", "")]
    #[case::no_table("", "ann may not act as subsystem card")]
    #[case::no_modules("users = ['ann']", "subsystem card may not implement a")]
    #[case::no_grant(
        "users = ['ann']\nmodules = ['a']",
        r#"read = ["b"] under [subsystem.card.grants]"#
    )]
    fn another_user_has_only_what_is_written(#[case] table: &str, #[case] refusal: &str) {
        let peer = Peer { user: "ann".into(), origin: Origin::Ssh(([127, 0, 0, 1], 1).into()) };
        let asked = Grants { read: ["b".to_owned()].into(), ..Grants::default() };
        let outcome = Permit::new(&peer, "card", toml::from_str(table).unwrap())
            .and_then(|permit| permit.check_module("a").and(permit.profile(&asked, None)));
        let message = outcome.err().map(|error| error.message.clone()).unwrap_or_default();
        assert!(message.contains(refusal) && message.is_empty() == refusal.is_empty(), "{message}");
    }

    #[rstest]
    #[case("user = 'ann'", "unknown field `user`")]
    #[case("limits.deadline = '0s'", "is not a time above zero")]
    fn refused(#[case] table: &str, #[case] cause: &str) {
        let error = toml::from_str::<SubagentConfig>(table).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
