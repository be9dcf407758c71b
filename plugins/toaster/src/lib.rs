//! The toaster: switched on by `/toaster`, it toasts for twelve seconds a unit of doneness.

use std::time::Duration;

use wasil_sdk::{Call, Error, Get, Plugin, Registrar, Result, Timer};

use yang::toast_done::ToastStatus;
use yang::toaster::ToasterStatus;
use yang::{MakeToastInput, ToastDone, Toaster, ToasterState};

wasil_sdk::plugin!(Appliance);

const TIME_PER_DONENESS: Duration = Duration::from_secs(12);

#[derive(Default)]
struct Appliance {
    switched_on: bool,
    /// Runs while the lever is down.
    toast: Option<Timer>,
}

impl Plugin for Appliance {
    fn init(on: &mut Registrar<Self>) -> Result<Self> {
        on.configure(yang::TOASTER, Self::configure)?;
        on.state(yang::TOASTER_STATE, Self::state)?;
        on.operation(yang::MAKE_TOAST, Self::make_toast)?;
        on.operation(yang::CANCEL_TOAST, Self::cancel_toast)?;
        // No rollback could bring a toast back, so it stops only once the delete is final.
        on.transaction_complete(|this, _, _| {
            this.toast.take_if(|_| !this.switched_on);
            Ok(())
        })?;
        Ok(Self::default())
    }
}

impl Appliance {
    fn configure(&mut self, (): (), toaster: Option<Toaster>) -> Result {
        self.switched_on = toaster.is_some();
        Ok(())
    }

    fn state(&mut self, _: &Get) -> Result<Option<ToasterState>> {
        let lever = if self.toast.is_some() { ToasterStatus::Down } else { ToasterStatus::Up };
        Ok(self.switched_on.then(|| ToasterState {
            toaster_manufacturer: "Acme, Inc.".into(),
            toaster_model_number: "Super Toastamatic 2000".into(),
            toaster_status: lever,
        }))
    }

    fn make_toast(&mut self, input: MakeToastInput, _: &Call) -> Result {
        self.require_power()?;
        if self.toast.is_some() {
            return Err(Error::in_use("the toaster is already toasting"));
        }
        let time = TIME_PER_DONENESS * input.toaster_doneness;
        self.toast = Some(Timer::once(time, |this: &mut Self| this.pop_up(ToastStatus::Done))?);
        Ok(())
    }

    fn cancel_toast(&mut self, (): (), _: &Call) -> Result {
        self.require_power()?;
        self.pop_up(ToastStatus::Cancelled)
    }

    fn pop_up(&mut self, status: ToastStatus) -> Result {
        match self.toast.take() {
            Some(_) => ToastDone { toast_status: Some(status) }.send(),
            None => Ok(()),
        }
    }

    fn require_power(&self) -> Result {
        let off = || Error::resource_denied("the toaster is off: create /toaster and commit");
        self.switched_on.then_some(()).ok_or_else(off)
    }
}
