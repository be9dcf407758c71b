//! Whether an instance is still in service.

use std::sync::OnceLock;

use tokio_util::sync::CancellationToken;

/// The most of a plugin's own words that a cause quotes.
const MAX_CAUSE_BYTES: usize = 2000;

/// Whether an instance may still act and be called.
#[derive(Default)]
pub struct Liveness {
    /// The first reason to end it: a failure's cause, or none for an orderly end.
    end: OnceLock<Option<String>>,
    ended: CancellationToken,
}

impl Liveness {
    pub fn fail(&self, mut cause: String) {
        cause.truncate(cause.floor_char_boundary(MAX_CAUSE_BYTES));
        self.finish(Some(cause));
    }

    pub fn end(&self) {
        self.finish(None);
    }

    fn finish(&self, failure: Option<String>) {
        self.end.get_or_init(|| failure);
        self.ended.cancel();
    }

    pub fn has_ended(&self) -> bool {
        self.end.get().is_some()
    }

    pub async fn ended(&self) {
        self.ended.cancelled().await;
    }

    pub fn failure(&self) -> Option<&str> {
        self.end.get()?.as_deref()
    }
}
