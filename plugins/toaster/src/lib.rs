//! The toaster: switched on by `/toaster`, it toasts for twelve seconds a unit of doneness.

use std::time::Duration;

use wasil_sdk::{Call, Error, Get, Plugin, Registrar, Result, Timer, Tree, notify};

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
        on.configure("/toaster:toaster", |this, (), toaster| {
            this.switched_on = toaster.is_some();
            Ok(())
        })?;
        on.transaction_complete(|this, _, _| {
            this.toast.take_if(|_| !this.switched_on);
            Ok(())
        })?;
        on.state("/toaster:toaster", Self::state)?;
        on.operation("/toaster:make-toast", Self::make_toast)?;
        on.operation("/toaster:cancel-toast", Self::cancel_toast)?;
        Ok(Self::default())
    }
}

impl Appliance {
    fn state(&mut self, _: &Get) -> Result<Option<Tree>> {
        Ok(self.switched_on.then(|| {
            Tree::new()
                .with("toasterManufacturer", "Acme, Inc.")
                .with("toasterModelNumber", "Super Toastamatic 2000")
                .with("toasterStatus", if self.toast.is_some() { "down" } else { "up" })
        }))
    }

    fn make_toast(&mut self, input: Tree, _: &Call) -> Result<Tree> {
        self.require_power()?;
        if self.toast.is_some() {
            return Err(Error::in_use("the toaster is already toasting"));
        }
        let time = TIME_PER_DONENESS * input.require("toasterDoneness")?;
        self.toast = Some(Timer::once(time, |this: &mut Self| this.pop_up("done"))?);
        Ok(Tree::new())
    }

    fn cancel_toast(&mut self, _: Tree, _: &Call) -> Result<Tree> {
        self.require_power()?;
        self.pop_up("cancelled").map(|()| Tree::new())
    }

    fn pop_up(&mut self, status: &str) -> Result {
        match self.toast.take() {
            Some(_) => notify("/toaster:toastDone", Tree::new().with("toastStatus", status)),
            None => Ok(()),
        }
    }

    fn require_power(&self) -> Result {
        let off = || Error::resource_denied("the toaster is off: create /toaster and commit");
        self.switched_on.then_some(()).ok_or_else(off)
    }
}
