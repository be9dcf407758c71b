//! A fake plugin, which keeps a device in memory and can be told to refuse.

use std::collections::BTreeSet;
use std::sync::Arc;

use async_trait::async_trait;
use parking_lot::Mutex;
use wasil_data::RpcError;
use wasil_instrumentation::{
    Attachment, Batch, BatchFault, Call, Fault, Host, Instrumentation, NodeEdit, NodeRole, Phase,
    Registration, Reply, StateReply, StateRequest,
};

use crate::rig::Rig;

/// A line card with ports. It makes and removes them in apply, and undoes that in a rollback.
pub struct Card {
    pub host: Host,
    pub behaviour: Mutex<Behaviour>,
    /// Each phase that it was called for.
    pub phases: Mutex<Vec<Phase>>,
    /// How often it was asked for state.
    pub reads: Mutex<usize>,
    ports: Mutex<BTreeSet<String>>,
}

#[derive(Clone, Copy, Default)]
pub struct Behaviour {
    /// How long each phase takes.
    pub delay: std::time::Duration,
    /// The phase in which it refuses, and the port.
    pub refuses: Option<(Phase, &'static str)>,
}

impl Card {
    pub async fn attach(rig: &Rig, name: &str, behaviour: Behaviour) -> Arc<Self> {
        let attachment = Attachment {
            name: name.into(),
            modules: vec!["m".into()],
            profile: Default::default(),
        };
        let (made, card) = tokio::sync::oneshot::channel();
        let make = move |host| -> Arc<dyn Instrumentation> {
            let (phases, reads, ports) = Default::default();
            let card = Arc::new(Self { host, behaviour: behaviour.into(), phases, reads, ports });
            let _ = made.send(Arc::clone(&card));
            card
        };
        rig.engine.attach(attachment, make).await.unwrap();
        card.await.unwrap()
    }

    /// The ports that the device has, as running would show them.
    pub fn ports(&self) -> String {
        ports(self.ports.lock().iter().map(String::as_str))
    }
}

pub fn ports<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().flat_map(|name| ["<port><name>", name, "</name></port>"]).collect()
}

fn port_of(edit: &NodeEdit) -> String {
    edit.path()[0].key.as_deref().unwrap()[0].to_string()
}

#[async_trait]
impl Instrumentation for Card {
    async fn init(&self) -> Result<Registration, Fault> {
        let mut registration = self.host.registration();
        registration.add_node(NodeRole::Edits, "/m:port", 0)?;
        registration.add_node(NodeRole::State, "/m:temperature", 0)?;
        Ok(registration)
    }

    async fn edit(&self, phase: Phase, batch: Batch) -> Result<(), BatchFault> {
        let behaviour = *self.behaviour.lock();
        tokio::time::sleep(behaviour.delay).await;
        self.phases.lock().push(phase);
        for (index, call) in batch.calls.iter().enumerate() {
            let port = port_of(&call.edit);
            if behaviour.refuses == Some((phase, &port)) {
                return Err(BatchFault { index, fault: RpcError::operation_failed("no").into() });
            }
            let exists = match phase {
                Phase::Apply => call.edit.proposed().is_some(),
                Phase::Rollback => call.edit.current().is_some(),
                Phase::Validate | Phase::Commit => continue,
            };
            let mut ports = self.ports.lock();
            if exists {
                ports.insert(port)
            } else {
                ports.remove(&port)
            };
        }
        Ok(())
    }

    async fn get(&self, request: StateRequest) -> Result<StateReply, Fault> {
        *self.reads.lock() += 1;
        Ok(StateReply::new(&request, Vec::new(), false))
    }

    async fn invoke(&self, _: Call) -> Result<Reply, Fault> {
        Err(Fault::unsupported("an operation"))
    }
}
