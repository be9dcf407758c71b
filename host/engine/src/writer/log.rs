//! What the log says of writes to running. These lines are charged to the requester's account.

use itertools::Itertools;
use wasil_data::{RequestResult, RpcError};
use wasil_datastore::Snapshot;

use super::turn::Writer;

/// How many errors one entry of the log names.
const MAX_LOGGED_ERRORS: usize = 5;

impl Writer {
    /// Says why a commit failed, which its client may have been told only in part.
    pub(super) fn log_failure(&self, outcome: &RequestResult) {
        if let Err(errors) = outcome {
            self.log_errors("a commit failed", errors);
        }
    }

    /// Says which constraints of lenient modules a new version of running breaks.
    pub(super) fn log_warnings(&self, next: &Snapshot) {
        let warnings = next.validity.warnings();
        if !warnings.is_empty() && !next.running.ptr_eq(&self.snapshot().running) {
            self.log_errors("running breaks constraints that --lenient-module waives", warnings);
        }
    }

    fn log_errors(&self, headline: &str, errors: &[RpcError]) {
        let Some(left_out) = self.requester.job.account().admit_log_line() else { return };
        let left_out = (left_out > 0).then_some(left_out);
        let mut list = errors.iter().take(MAX_LOGGED_ERRORS).join("\n");
        if let Some(more @ 1..) = errors.len().checked_sub(MAX_LOGGED_ERRORS) {
            list += &format!("\nand {more} more");
        }
        let session = self.actor().session();
        let (user, session) = (session.map(|it| it.user.as_str()), session.map(|it| it.id));
        tracing::warn!(user, session, left_out, "{headline}: {list}");
    }
}
