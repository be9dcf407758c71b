//! `<register-request>`: what a sub-agent implements, asks for and wants to be called for.

use std::collections::BTreeSet;

use wasil_data::{Result, RpcError, excerpt};
use wasil_instrumentation::{GlobalRole, NodeRole, Phase, Scope};
use wasil_yang::{NodeKind, Schema};

use super::data::Definition;
use super::edit::{DETAILS, Detail};
use super::{Field, Names, Xml, name_of};
use crate::Grants;

pub const GLOBAL_ROLES: &Names<GlobalRole> = &[
    (GlobalRole::TransactionStart, "transaction-start"),
    (GlobalRole::TransactionComplete, "transaction-complete"),
    (GlobalRole::PhaseComplete(Phase::Validate), "validate-complete"),
    (GlobalRole::PhaseComplete(Phase::Apply), "apply-complete"),
    (GlobalRole::PhaseComplete(Phase::Commit), "commit-complete"),
    (GlobalRole::PhaseComplete(Phase::Rollback), "rollback-complete"),
    (GlobalRole::EditPhaseComplete, "edit-phase-complete"),
    (GlobalRole::StartupHook, "w:startup-hook"),
];

/// The roles that are a leaf-list of paths.
const PATH_ROLES: &Names<NodeRole> = &[
    (NodeRole::Edits, "path"),
    (NodeRole::Edits, "edit2-path"),
    (NodeRole::Edits, "edit3-path"),
    (NodeRole::DefaultsInUse, "w:defaults-in-use-path"),
    (NodeRole::State, "get-path"),
    (NodeRole::ReportsInUse, "w:reports-in-use-path"),
    (NodeRole::Operation, "action-path"),
    (NodeRole::PostSetHook(Scope::Node), "post-sethook-path"),
    (NodeRole::PostSetHook(Scope::Subtree), "w:post-sethook-subtree-path"),
    (NodeRole::OrderHook, "w:order-hook-path"),
    (NodeRole::DynamicDefault, "w:dynamic-default-path"),
];

/// A role that still lacks its scope.
type Scoped = fn(Scope) -> NodeRole;

const SCOPES: &Names<Scope> = &[(Scope::Node, "node"), (Scope::Subtree, "subtree")];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Declaration {
    /// Which of the subsystem's plugins this connection is for.
    pub plugin: Option<String>,
    pub version: Option<String>,
    /// Each with the revision that it was written for, if it says.
    pub modules: Vec<(String, Option<String>)>,
    /// Each role with its node's schema path.
    pub nodes: Vec<(NodeRole, String)>,
    pub global: Vec<GlobalRole>,
    pub grants: Grants,
    pub detail: Detail,
    /// Whether it wants `start`, `cleanup`, `post-reply` and `cancel-operation`.
    pub lifecycle: bool,
}

impl Declaration {
    pub fn write(&self, schema: &Schema) -> Xml {
        Xml::of("register-request", |xml| {
            for (index, (module, revision)) in self.modules.iter().enumerate() {
                xml.nest("register", |xml| {
                    xml.leaf("module", module);
                    xml.leaves("revision", revision);
                    // Hooks on other modules have no entry of their own, and go in the first.
                    let is_listed = |node: Definition<'_>| {
                        self.modules.iter().any(|it| it.0 == node.module().name)
                    };
                    for (role, path) in &self.nodes {
                        let is_here = |&node: &Definition<'_>| {
                            node.module().name == module || index == 0 && !is_listed(node)
                        };
                        schema
                            .find(path)
                            .filter(is_here)
                            .into_iter()
                            .for_each(|node| write_role(xml, *role, node));
                    }
                });
            }
            GLOBAL_ROLES.iter().for_each(|(role, name)| xml.flag(name, self.global.contains(role)));
            xml.leaves("w:plugin", &self.plugin);
            xml.leaves("w:version", &self.version);
            xml.nest("w:grants", |xml| {
                self.grants.lists().into_iter().for_each(|(name, all)| xml.leaves(name, all))
            });
            xml.leaf("w:detail", name_of(DETAILS, &self.detail));
            xml.flag("w:lifecycle", self.lifecycle);
        })
    }

    pub fn read(message: &Field) -> Result<Self> {
        let local = |name: &'static str| name.trim_start_matches("w:");
        let granted = |name| -> BTreeSet<_> {
            message.all("grants").flat_map(|grants| grants.texts(name)).map(str::to_owned).collect()
        };
        let mut declaration = Self {
            plugin: message.text_of("plugin").map(str::to_owned),
            version: message.text_of("version").map(excerpt),
            global: GLOBAL_ROLES
                .iter()
                .filter(|it| message.has(local(it.1)))
                .map(|it| it.0)
                .collect(),
            grants: Grants {
                read: granted("read"),
                edit: granted("edit"),
                hook: granted("hook"),
                secrets: granted("secrets"),
            },
            detail: message.get("detail").map_or(Ok(Detail::Whole), |it| it.one_of(DETAILS))?,
            lifecycle: message.has("lifecycle"),
            ..Self::default()
        };
        if let Some(global) = message.children.iter().find(|it| it.name.starts_with("glob-")) {
            return Err(RpcError::invalid_value(format!(
                "<{}> is not supported",
                excerpt(&global.name)
            )));
        }
        for entry in message.all("register") {
            let module = entry.need("module")?.token();
            declaration.modules.push((module.into(), entry.text_of("revision").map(str::to_owned)));
            let nodes = &mut declaration.nodes;
            for &(role, name) in PATH_ROLES {
                nodes.extend(entry.texts(local(name)).map(|path| (role, path.to_owned())));
            }
            nodes.extend(
                entry
                    .texts("rpc-name")
                    .map(|name| (NodeRole::Operation, format!("/{module}:{name}"))),
            );
            let hooks: [(_, Scoped); 2] = [
                ("sethook-list", NodeRole::SetHook),
                ("transaction-hook-list", NodeRole::TransactionHook),
            ];
            for (hook, role) in
                hooks.into_iter().flat_map(|(list, role)| entry.all(list).map(move |it| (it, role)))
            {
                let scope =
                    hook.get("hook-format").map_or(Ok(Scope::Node), |it| it.one_of(SCOPES))?;
                nodes.push((role(scope), hook.need("hook-path")?.token().to_owned()));
            }
        }
        Ok(declaration)
    }
}

fn write_role(xml: &mut Xml, role: NodeRole, node: Definition<'_>) {
    let (list, scope) = match role {
        NodeRole::Operation if node.kind() == NodeKind::Rpc => {
            return xml.leaf("rpc-name", node.name());
        }
        NodeRole::SetHook(scope) => ("sethook-list", scope),
        NodeRole::TransactionHook(scope) => ("transaction-hook-list", scope),
        _ => return xml.leaf(name_of(PATH_ROLES, &role), node.path()),
    };
    xml.nest(list, |xml| {
        xml.leaf("hook-path", node.path());
        xml.leaf("hook-format", name_of(SCOPES, &scope));
    });
}
