//! Waiting between attempts.

use std::time::Duration;

use tokio_util::sync::CancellationToken;

const FIRST_DELAY: Duration = Duration::from_millis(100);

/// The first attempt after a success is made at once. Then the wait doubles.
pub(super) struct Backoff {
    next: Duration,
    longest: Duration,
    last_cause: String,
}

impl Backoff {
    pub fn for_server() -> Self {
        Self::up_to(Duration::from_secs(3))
    }

    pub fn for_plugin() -> Self {
        Self::up_to(Duration::from_secs(30))
    }

    fn up_to(longest: Duration) -> Self {
        Self { next: Duration::ZERO, longest, last_cause: String::new() }
    }

    pub fn reset(&mut self) {
        *self = Self::up_to(self.longest);
    }

    /// Logs `cause` unless it is the same as before, and waits.
    pub async fn wait(&mut self, cause: &str, stop: &CancellationToken) {
        if self.last_cause != cause {
            tracing::warn!("{}", crate::printable(cause));
            cause.clone_into(&mut self.last_cause);
        }
        // The cards of a chassis should not all come back in the same instant.
        let delay = self.next.mul_f64(0.5 + fastrand::f64() / 2.0);
        self.next = (self.next * 2).clamp(FIRST_DELAY, self.longest);
        stop.run_until_cancelled(tokio::time::sleep(delay)).await;
    }
}
