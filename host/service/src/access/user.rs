//! Access control for one user. Each refusal is counted and audited.

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use wasil_data::{Edit, ErrorTag, RpcError, Step, Tree, ns};
use wasil_datastore::Snapshot;
use wasil_engine::WriteRules;
use wasil_instrumentation::accounts::Account;
use wasil_instrumentation::{Data, Datastore, SessionInfo};
use wasil_yang::NodeId;

use super::control::AccessControl;
use super::permissions::Permissions;
use super::policy::check_paths;
use super::redact::redact_errors;
use super::write::{check_change, check_guesses};
use crate::audit::audit_denial;

/// How many nodes that its user cannot write a request may have, beyond the size of the datastores.
const MAX_UNWRITABLE_NODES: usize = 250_000;

pub(crate) struct UserAccess {
    pub control: Arc<AccessControl>,
    pub session: Arc<SessionInfo>,
    pub account: Account,
}

impl UserAccess {
    /// What the user may do under the rules in `snapshot`.
    pub fn permissions(&self, snapshot: &Snapshot) -> Arc<Permissions> {
        self.control.permissions(&snapshot.schema, &snapshot.running, &self.session)
    }

    /// Takes out of `errors` whatever they say of nodes that the user may not read.
    pub fn redact(&self, snapshot: &Snapshot, errors: Vec<RpcError>) -> Vec<RpcError> {
        redact_errors(&self.permissions(snapshot), errors)
    }

    /// Refuses an rpc or action that the user may not invoke.
    pub fn check_invoke(
        &self,
        permissions: &Permissions,
        operation: &[Step],
    ) -> Result<(), RpcError> {
        let Some((last, parent)) =
            operation.split_last().filter(|_| !permissions.may_invoke(operation))
        else {
            return Ok(());
        };
        let schema = permissions.schema();
        let message = format!("access to the operation {} is denied", schema.node(last.id).name());
        let mut error = RpcError::protocol(ErrorTag::AccessDenied, message).at(schema, operation);
        if let Some(path) = error.path.as_mut().filter(|_| parent.is_empty()) {
            // RFC 8341 section 3.4.4 starts the path of an rpc at the request's root.
            path.xml.text.insert_str(0, "/nc:rpc");
            path.xml.prefixes.entry("nc".to_owned()).or_insert(ns::NETCONF.into());
        }
        self.record(&self.control.denials.operations, &error);
        Err(error)
    }

    /// Stops the reading of configuration that is sure to be denied, before it fills the memory. A
    /// node that the user cannot write can only repeat what is there, so their number has a bound.
    pub fn inspector<'a>(
        &self,
        snapshot: &'a Snapshot,
    ) -> impl Fn(NodeId) -> Result<(), RpcError> + use<'a> {
        let (permissions, unwritable, stored) =
            (self.permissions(snapshot), AtomicUsize::new(0), OnceLock::new());
        move |node| {
            if permissions.is_unrestricted() || permissions.may_write_some(node) {
                return Ok(());
            }
            let excess =
                unwritable.fetch_add(1, Ordering::Relaxed).checked_sub(MAX_UNWRITABLE_NODES);
            let size =
                || Datastore::ALL.iter().map(|it| snapshot.tree(*it).size()).max().unwrap_or(0);
            if excess.is_none_or(|excess| excess < *stored.get_or_init(size)) {
                return Ok(());
            }
            Err(RpcError::resource_denied(format!(
                "the request has more than {MAX_UNWRITABLE_NODES} new nodes that this user may not write"
            )))
        }
    }

    fn permissions_in(&self, running: &Data) -> Arc<Permissions> {
        self.control.permissions(&running.schema, &running.tree, &self.session)
    }

    fn record(&self, counter: &AtomicU32, denial: &RpcError) {
        counter.fetch_add(1, Ordering::Relaxed);
        audit_denial(&self.session, &self.account, denial);
    }
}

impl WriteRules for UserAccess {
    /// An edit that sets a value which the user may neither see nor write changes nothing if the
    /// value is right, and so would confirm a guess.
    fn check_edit(&self, running: &Data, edit: &Edit) -> Result<(), RpcError> {
        let verdict = check_guesses(&self.permissions_in(running), edit);
        verdict.inspect_err(|denial| self.record(&self.control.denials.writes, denial))
    }

    fn check_change(&self, running: &Data, before: &Tree, after: &Tree) -> Result<(), RpcError> {
        let verdict = check_change(&self.permissions_in(running), before, after);
        verdict.inspect_err(|denial| self.record(&self.control.denials.writes, denial))?;
        check_paths(&running.schema, before, after)
    }
}
