//! `wasil:sil/registration`.

use std::collections::BTreeMap;

use wasil_data::RpcError;
use wasil_instrumentation::{self as sil, GlobalRole, NodeRole, Registration};
use wasmtime::component::Resource;

use super::{Answer, Host, Trapping, answer};
use crate::bindings::imports::registration::{self, HostRegistrar, Scope};
use crate::bindings::wit::Phase;
use crate::instance::Role;

type Registrar = Resource<Registration>;
type RegistrationAnswer = Trapping<Answer<()>>;

/// For each edit handler, the phases that it has named.
#[derive(Clone, Default)]
pub(crate) struct EditPhases(BTreeMap<u32, Vec<sil::Phase>>);

impl EditPhases {
    pub fn wants(&self, handler: u32, phase: sil::Phase) -> bool {
        self.0.get(&handler).is_none_or(|named| named.is_empty() || named.contains(&phase))
    }

    fn name(&mut self, handler: u32, phase: sil::Phase) -> Result<(), RpcError> {
        let unknown = || RpcError::invalid_value(format!("{handler} is not an edit handler"));
        let named = self.0.get_mut(&handler).ok_or_else(unknown)?;
        if !named.contains(&phase) {
            named.push(phase);
        }
        Ok(())
    }
}

impl Host {
    fn register_node(
        &mut self,
        this: Registrar,
        role: NodeRole,
        path: &str,
        handler: u32,
    ) -> RegistrationAnswer {
        let exported = self.require(match role {
            NodeRole::Edits | NodeRole::DefaultsInUse => Role::Edits,
            NodeRole::State | NodeRole::ReportsInUse => Role::State,
            NodeRole::Operation => Role::Operations,
            _ => Role::NodeHooks,
        });
        let registration = self.handles.get_mut(&this)?;
        answer(exported.and_then(|()| registration.add_node(role, path, handler).map(drop)))
    }

    fn register(&mut self, this: Registrar, role: GlobalRole) -> RegistrationAnswer {
        use GlobalRole::{SystemBoot, SystemGroups, SystemStorage};
        let exported = self.require(match role {
            SystemBoot | SystemGroups | SystemStorage => Role::System,
            _ => Role::TransactionHooks,
        });
        let registration = self.handles.get_mut(&this)?;
        answer(exported.and_then(|()| registration.add(role)))
    }
}

impl registration::Host for Host {}

impl HostRegistrar for Host {
    fn edits(&mut self, this: Registrar, path: String, handler: u32) -> RegistrationAnswer {
        let registered = self.register_node(this, NodeRole::Edits, &path, handler)?;
        if registered.is_ok() {
            self.edit_phases.0.entry(handler).or_default();
        }
        Ok(registered)
    }

    fn defaults_in_use(
        &mut self,
        this: Registrar,
        path: String,
        handler: u32,
    ) -> Trapping<Answer<bool>> {
        if self.engine.schema().find(&path).is_some_and(|node| !sil::has_defaults(node)) {
            return Ok(Ok(false));
        }
        let registered = self.register_node(this, NodeRole::DefaultsInUse, &path, handler)?;
        if registered.is_ok() {
            self.edit_phases.0.entry(handler).or_default();
        }
        Ok(registered.map(|()| true))
    }

    fn edit_phase(&mut self, _: Registrar, handler: u32, phase: Phase) -> RegistrationAnswer {
        answer(self.edit_phases.name(handler, phase.into()))
    }

    fn state(&mut self, this: Registrar, path: String, handler: u32) -> RegistrationAnswer {
        self.register_node(this, NodeRole::State, &path, handler)
    }

    fn reports_in_use(&mut self, this: Registrar, path: String) -> RegistrationAnswer {
        self.register_node(this, NodeRole::ReportsInUse, &path, 0)
    }

    fn operation(&mut self, this: Registrar, path: String, handler: u32) -> RegistrationAnswer {
        self.register_node(this, NodeRole::Operation, &path, handler)
    }

    fn set_hook(
        &mut self,
        this: Registrar,
        path: String,
        scope: Scope,
        handler: u32,
    ) -> RegistrationAnswer {
        self.register_node(this, NodeRole::SetHook(scope.into()), &path, handler)
    }

    fn post_set_hook(
        &mut self,
        this: Registrar,
        path: String,
        scope: Scope,
        handler: u32,
    ) -> RegistrationAnswer {
        self.register_node(this, NodeRole::PostSetHook(scope.into()), &path, handler)
    }

    fn transaction_hook(
        &mut self,
        this: Registrar,
        path: String,
        scope: Scope,
        handler: u32,
    ) -> RegistrationAnswer {
        self.register_node(this, NodeRole::TransactionHook(scope.into()), &path, handler)
    }

    fn order_hook(&mut self, this: Registrar, path: String, handler: u32) -> RegistrationAnswer {
        self.register_node(this, NodeRole::OrderHook, &path, handler)
    }

    fn dynamic_default(
        &mut self,
        this: Registrar,
        path: String,
        handler: u32,
    ) -> RegistrationAnswer {
        self.register_node(this, NodeRole::DynamicDefault, &path, handler)
    }

    fn transaction_start(&mut self, this: Registrar) -> RegistrationAnswer {
        self.register(this, GlobalRole::TransactionStart)
    }

    fn transaction_complete(&mut self, this: Registrar) -> RegistrationAnswer {
        self.register(this, GlobalRole::TransactionComplete)
    }

    fn phase_complete(&mut self, this: Registrar, phase: Phase) -> RegistrationAnswer {
        self.register(this, GlobalRole::PhaseComplete(phase.into()))
    }

    fn edit_phase_complete(&mut self, this: Registrar) -> RegistrationAnswer {
        self.register(this, GlobalRole::EditPhaseComplete)
    }

    fn startup_hook(&mut self, this: Registrar) -> RegistrationAnswer {
        self.register(this, GlobalRole::StartupHook)
    }

    fn system_boot(&mut self, this: Registrar) -> RegistrationAnswer {
        self.register(this, GlobalRole::SystemBoot)
    }

    fn system_groups(&mut self, this: Registrar) -> RegistrationAnswer {
        self.register(this, GlobalRole::SystemGroups)
    }

    fn system_storage(&mut self, this: Registrar) -> RegistrationAnswer {
        self.register(this, GlobalRole::SystemStorage)
    }

    fn drop(&mut self, this: Registrar) -> Trapping<()> {
        self.discard(this)
    }
}
