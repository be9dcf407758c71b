//! The part of `/nacm` that concerns one user.

use std::ops::ControlFlow;

use wasil_data::{Diff, Node as DataNode, Path, RpcError, Tree, excerpt};
use wasil_yang::value::Value;
use wasil_yang::{Node, NodeId, NodeKind, Schema};

use super::pattern::{Cover, Pattern};
use super::right::Right;
use crate::branch_reader::BranchReader;
use crate::config::AccessMode;

pub(super) const NACM: &str = "/ietf-netconf-acm:nacm";

#[derive(Debug)]
pub(super) struct Policy {
    mode: AccessMode,
    read_default: bool,
    write_default: bool,
    exec_default: bool,
    /// The rules of the user's groups, in order.
    pub rules: Vec<Rule>,
}

#[derive(Debug)]
pub(super) struct Rule {
    module: String,
    subject: Subject,
    rights: Vec<Right>,
    pub permits: bool,
}

#[derive(Debug)]
enum Subject {
    Anything,
    Rpc(String),
    Notification(String),
    Data(Pattern),
    /// Data, by a path that cannot be read. It denies everything and permits nothing.
    Unreadable,
}

impl Policy {
    /// None if NACM is switched off.
    pub fn read(
        schema: &Schema,
        nacm: Option<&DataNode>,
        mode: AccessMode,
        user: &str,
        external_groups: &[String],
    ) -> Option<Self> {
        let nothing = DataNode::new();
        let nacm = BranchReader::new(schema.find(NACM)?, nacm.unwrap_or(&nothing));
        if !nacm.is_true("enable-nacm") {
            return None;
        }
        let has_user = |group: &BranchReader<'_>| group.texts("user-name").any(|name| name == user);
        let groups = nacm.container("groups").into_iter().flat_map(|it| it.entries("group"));
        let mut groups: Vec<_> = groups.filter(has_user).filter_map(|it| it.text("name")).collect();
        if nacm.is_true("enable-external-groups") {
            groups.extend(external_groups.iter().map(String::as_str));
        }
        // Even "*" leaves out a user who is in no group (RFC 8341 section 3.4.4, step 5).
        let applies = |name| !groups.is_empty() && (name == "*" || groups.contains(&name));
        let lists = nacm.entries("rule-list").filter(|list| list.texts("group").any(applies));
        let rules = lists.flat_map(|list| list.entries("rule"));
        let permits = |name| nacm.text(name) == Some("permit");
        Some(Self {
            mode,
            read_default: permits("read-default"),
            write_default: permits("write-default"),
            exec_default: permits("exec-default"),
            rules: rules.map(|rule| Rule::read(schema, rule, user)).collect(),
        })
    }

    /// Whether `right` is everybody's on nodes with no default-deny mark.
    pub fn waives(&self, right: Right) -> bool {
        self.mode == AccessMode::Disabled
            || (self.mode == AccessMode::Permissive && right == Right::Read)
    }

    pub fn default_for(&self, right: Right) -> bool {
        match right {
            Right::Read => self.read_default,
            Right::Exec => self.exec_default,
            Right::Create | Right::Update | Right::Delete => self.write_default,
        }
    }
}

impl Rule {
    fn read(schema: &Schema, rule: BranchReader<'_>, user: &str) -> Self {
        let subject = if let Some(name) = rule.text("rpc-name") {
            Subject::Rpc(name.to_owned())
        } else if let Some(name) = rule.text("notification-name") {
            Subject::Notification(name.to_owned())
        } else if let Some(path) = rule.value("path") {
            Pattern::parse(schema, path, user).map(Subject::Data).unwrap_or_else(|why| {
                let rule = rule.text("name").unwrap_or_default();
                tracing::warn!(?rule, "the path of a NACM rule is wrong: {why}");
                Subject::Unreadable
            })
        } else {
            Subject::Anything
        };
        let rights = rule.value("access-operations").map(Value::text).unwrap_or_default();
        let has = |right: &Right| rights.split(' ').any(|it| it == "*" || it == right.name());
        Self {
            module: rule.text("module-name").unwrap_or("*").to_owned(),
            subject,
            rights: Right::ALL.into_iter().filter(has).collect(),
            permits: rule.text("action") == Some("permit"),
        }
    }

    /// If this rule may decide about `right` on the last node of `line`, the node in the line that
    /// its path names. That is the root for a rule with no path.
    pub fn anchor(&self, line: &[Node<'_>], right: Right) -> Option<NodeId> {
        let node = *line.last()?;
        let fits = |pattern: &str, name: &str| pattern == "*" || pattern == name;
        if !self.rights.contains(&right) || !fits(&self.module, &node.module().name) {
            return None;
        }
        let is_rpc = node.kind() == NodeKind::Rpc;
        let is_event = node.kind() == NodeKind::Notification;
        let is_data = !(is_rpc || is_event) || line.len() > 1;
        let root_if = |matches: bool| matches.then_some(NodeId::ROOT);
        match &self.subject {
            Subject::Anything => root_if(true),
            Subject::Rpc(name) => root_if(is_rpc && fits(name, node.name())),
            Subject::Notification(name) => root_if(is_event && fits(name, node.name())),
            Subject::Data(pattern) => pattern.named_in(line).filter(|_| is_data),
            Subject::Unreadable => root_if(is_data && !self.permits),
        }
    }

    /// The instances that it decides about, of a `line` in which it has an anchor.
    pub fn cover(&self, line: &[Node<'_>]) -> Option<Cover> {
        match &self.subject {
            Subject::Data(pattern) => {
                pattern.cover(line).filter(|cover| !(self.permits && cover.is_too_wide))
            }
            _ => Some(Cover::default()),
        }
    }
}

/// Refuses a new rule whose path would not mean what its author thinks.
pub(super) fn check_paths(schema: &Schema, before: &Tree, after: &Tree) -> Result<(), RpcError> {
    let Some(nacm) = schema.find(NACM) else { return Ok(()) };
    if before.child(nacm.id()) == after.child(nacm.id()) {
        return Ok(());
    }
    let leaf = nacm.find("rule-list/rule/path").map(Path::of).unwrap_or_default();
    let found = Diff::new(before, after).walk(|path, change| {
        let value = change.new.as_ref().and_then(DataNode::value);
        if let Some(value) = value.filter(|_| path.id() == leaf.id())
            && let Err(why) = Pattern::parse(schema, value, "")
        {
            let message = format!("\"{}\" is no path for a rule: {why}", excerpt(&value.text()));
            return ControlFlow::Break(RpcError::invalid_value(message).at(schema, path));
        }
        ControlFlow::Continue(leaf.iter().any(|step| step.id == path.id()))
    });
    found.break_value().map_or(Ok(()), Err)
}
