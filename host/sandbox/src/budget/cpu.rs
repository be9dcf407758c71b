//! A plugin's share of the CPU over time.

use std::time::Duration;

use tokio::time::Instant;

use crate::Limits;

/// Each use of the CPU is paid off by a longer stretch of the clock.
#[derive(Debug)]
pub(crate) struct CpuShare {
    percent: u32,
    burst: Duration,
    paid_off: Instant,
}

impl CpuShare {
    pub fn new(limits: &Limits) -> Self {
        let percent = limits.cpu_percent.clamp(1, 100);
        Self { percent, burst: limits.cpu_burst, paid_off: Instant::now() }
    }

    /// Charges CPU time that has just been used.
    pub fn charge(&mut self, used: Duration) {
        let now = Instant::now();
        let began = now.checked_sub(used).unwrap_or(now);
        self.paid_off = self.paid_off.max(began) + self.price(used);
    }

    /// When the plugin is within its share again, if it is beyond it now.
    pub fn resting_until(&self) -> Option<Instant> {
        self.paid_off.checked_sub(self.price(self.burst)).filter(|until| *until > Instant::now())
    }

    fn price(&self, cpu: Duration) -> Duration {
        cpu * 100 / self.percent
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_busy_plugin_settles_at_its_share() {
        let second = Duration::from_secs(1);
        let mut share = CpuShare::new(&Limits::default());
        let (began, mut worked) = (Instant::now(), 0);
        while began.elapsed() < 1000 * second {
            if let Some(until) = share.resting_until() {
                assert!(worked > 5, "the burst comes first");
                tokio::time::sleep_until(until).await;
            }
            tokio::time::advance(second).await;
            share.charge(second);
            worked += 1;
        }
        assert!((250..=257).contains(&worked), "{worked}");
    }
}
