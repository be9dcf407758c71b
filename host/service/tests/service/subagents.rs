//! Instances that attach at run time, several on one node.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use parking_lot::Mutex;
use tokio::time::{Instant, sleep};
use wasil_data::RpcError;
use wasil_engine::Attachment;
use wasil_engine::Datastore::Running;
use wasil_engine::operations::{Call, Reply};
use wasil_engine::read::{StateReply, StateRequest};
use wasil_engine::sil::{
    Batch, BatchFault, Fault, Host, Instrumentation, NodeRole, Phase, Registration,
};

use crate::rig::{Rig, edit};

const PHASE_TIME: Duration = Duration::from_millis(20);
const PORT: &str = "<port><name>1</name></port>";

/// A line card that takes its time over each phase.
struct Card {
    host: Host,
    refuses: Option<Phase>,
    phases: Mutex<Vec<Phase>>,
}

#[async_trait]
impl Instrumentation for Card {
    async fn init(&self) -> Result<Registration, Fault> {
        let mut registration = self.host.registration();
        registration.add_node(NodeRole::Edits, "/m:port", 0)?;
        Ok(registration)
    }

    async fn edit(&self, phase: Phase, _: Batch) -> Result<(), BatchFault> {
        sleep(PHASE_TIME).await;
        self.phases.lock().push(phase);
        match self.refuses == Some(phase) {
            true => Err(Fault::from(RpcError::operation_failed("no")).into()),
            false => Ok(()),
        }
    }

    async fn get(&self, _: StateRequest) -> Result<StateReply, Fault> {
        Err(Fault::unsupported("state"))
    }

    async fn invoke(&self, _: Call) -> Result<Reply, Fault> {
        Err(Fault::unsupported("an operation"))
    }
}

async fn attach(rig: &Rig, name: &str, refuses: Option<Phase>) -> Arc<Card> {
    let attachment =
        Attachment { name: name.into(), modules: vec!["m".into()], profile: Default::default() };
    let (made, card) = tokio::sync::oneshot::channel();
    let make = move |host| -> Arc<dyn Instrumentation> {
        let card = Arc::new(Card { host, refuses, phases: Mutex::default() });
        let _ = made.send(Arc::clone(&card));
        card
    };
    rig.engine.attach(attachment, make).await.unwrap();
    card.await.unwrap()
}

#[tokio::test(start_paused = true)]
async fn a_commit_waits_for_the_slowest_and_not_for_their_sum() {
    let rig = Rig::new().await;
    let session = rig.session().await;
    for number in 0..8 {
        attach(&rig, &format!("card{number}"), None).await;
    }
    let start = Instant::now();
    edit(&session, Running, PORT).await.unwrap();
    assert_eq!(start.elapsed(), 3 * PHASE_TIME);
}

#[tokio::test(start_paused = true)]
async fn a_refusal_by_one_rolls_back_the_others() {
    let rig = Rig::new().await;
    let (willing, unwilling) =
        (attach(&rig, "a", None).await, attach(&rig, "b", Some(Phase::Apply)).await);
    assert!(edit(&rig.session().await, Running, PORT).await.is_err());
    assert_eq!(*willing.phases.lock(), [Phase::Validate, Phase::Apply, Phase::Rollback]);
    assert_eq!(*unwilling.phases.lock(), [Phase::Validate, Phase::Apply]);
}

#[tokio::test(start_paused = true)]
async fn one_that_is_away_blocks_its_nodes_until_it_returns_or_is_forgotten() {
    let rig = Rig::new().await;
    let session = rig.session().await;
    edit(&session, Running, PORT).await.unwrap();
    attach(&rig, "card", None).await.host.failed("the link is down");
    let refusal = edit(&session, Running, "<a>1</a>").await.unwrap_err();
    assert!(refusal[0].message.contains("sub-agent card is down (the link is down)"));

    let card = attach(&rig, "card", None).await;
    assert_eq!(*card.phases.lock(), [Phase::Validate, Phase::Apply, Phase::Commit]);
    assert!(session.forget_subagent("card").await.is_err());
    card.host.failed("gone");
    session.forget_subagent("card").await.unwrap();
    edit(&session, Running, "<a>1</a>").await.unwrap();
}
