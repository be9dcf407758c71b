//! The interfaces that a plugin exports. All but `lifecycle` are optional, so each is probed.

use wasmtime::Store;
use wasmtime::component::{Instance, InstancePre};

use crate::bindings::roles;
use crate::host::Host;

macro_rules! optional_roles {
    ($($role:ident $module:ident $interface:literal,)*) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) enum Role { $($role),* }

        impl Role {
            pub fn interface(self) -> &'static str {
                match self { $(Self::$role => $interface),* }
            }
        }

        /// Where the exports are in a component.
        #[derive(Clone)]
        pub(crate) struct RoleIndices {
            lifecycle: roles::lifecycle::GuestIndices,
            $($module: Option<roles::$module::GuestIndices>,)*
        }

        /// The exports of one instance.
        pub(super) struct Roles {
            pub lifecycle: roles::lifecycle::Guest,
            $(pub $module: Option<roles::$module::Guest>,)*
        }

        impl RoleIndices {
            /// An interface that is exported in part is an error, not an absent role.
            pub fn probe(linked: &InstancePre<Host>, exports: &[String]) -> wasmtime::Result<Self> {
                let has = |name| exports.iter().any(|it| it.split('@').next() == Some(name));
                Ok(Self {
                    lifecycle: roles::lifecycle::GuestIndices::new(linked)?,
                    $($module: has($interface)
                        .then(|| roles::$module::GuestIndices::new(linked))
                        .transpose()?,)*
                })
            }

            pub fn exported(&self) -> RoleSet {
                RoleSet(0 $(| u16::from(self.$module.is_some()) << Role::$role as u16)*)
            }

            pub(super) fn load(
                &self,
                store: &mut Store<Host>,
                instance: &Instance,
            ) -> wasmtime::Result<Roles> {
                Ok(Roles {
                    lifecycle: self.lifecycle.load(&mut *store, instance)?,
                    $($module: (self.$module.as_ref())
                        .map(|indices| indices.load(&mut *store, instance))
                        .transpose()?,)*
                })
            }
        }
    };
}

optional_roles! {
    Edits edit_handler "wasil:sil/edit-handler",
    State state_handler "wasil:sil/state-handler",
    Operations operation_handler "wasil:sil/operation-handler",
    Timers timer_handler "wasil:sil/timer-handler",
    Events event_handler "wasil:sil/event-handler",
    NodeHooks node_hooks "wasil:sil/node-hooks",
    TransactionHooks transaction_hooks "wasil:sil/transaction-hooks",
    System system "wasil:sil/system",
    Migration migration "wasil:sil/migration",
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct RoleSet(u16);

impl RoleSet {
    pub fn contains(self, role: Role) -> bool {
        self.0 & 1 << role as u16 != 0
    }
}

/// A role that was registered for, and so is exported.
pub(super) fn played<T>(role: &Option<T>) -> wasmtime::Result<&T> {
    role.as_ref().ok_or_else(|| wasmtime::format_err!("it does not export what it is called for"))
}
