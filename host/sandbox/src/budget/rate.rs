//! So many a second.

use tokio::time::Instant;

/// A token bucket that holds one second's worth.
#[derive(Debug)]
pub struct Rate {
    per_second: f64,
    tokens: f64,
    refilled: Instant,
}

impl Rate {
    pub fn new(per_second: u32) -> Self {
        Self { per_second: per_second.into(), tokens: per_second.into(), refilled: Instant::now() }
    }

    pub fn admit(&mut self) -> bool {
        let now = Instant::now();
        let earned = (now - self.refilled).as_secs_f64() * self.per_second;
        self.tokens = (self.tokens + earned).min(self.per_second);
        self.refilled = now;
        let admitted = self.tokens >= 1.0;
        if admitted {
            self.tokens -= 1.0;
        }
        admitted
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn idle_time_is_saved_for_one_second_only() {
        let mut rate = Rate::new(10);
        for (idle_ms, expected) in [(0, 10), (0, 0), (500, 5), (60_000, 10)] {
            tokio::time::advance(Duration::from_millis(idle_ms)).await;
            assert_eq!((0..100).filter(|_| rate.admit()).count(), expected);
        }
    }
}
