//! An action: `/server/reset` is called on one entry of a list.

use std::time::SystemTime;

use jiff::Timestamp;
use wasil_sdk::{Call, Plugin, Registrar, Result, log};

use yang::ServerKeys;
use yang::server::{RESET, ResetInput, ResetOutput};

wasil_sdk::plugin!(Servers);

struct Servers;

impl Plugin for Servers {
    fn init(on: &mut Registrar<Self>) -> Result<Self> {
        on.operation(RESET, Self::reset)?;
        Ok(Self)
    }
}

impl Servers {
    fn reset(&mut self, input: ResetInput, call: &Call<ServerKeys>) -> Result<ResetOutput> {
        let reason = input.reset_msg.as_deref().unwrap_or("no reason given");
        log::info!("resetting server {}: {reason}", call.keys()?.name);
        let now = Timestamp::try_from(SystemTime::now())?;
        Ok(ResetOutput { reset_finished_at: Some(format!("{now:.0}")) })
    }
}
