//! Instances that attach at run time, several on one node.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep};
use wasil_instrumentation::Datastore::Running;
use wasil_instrumentation::Phase;
use wasil_service::{Query, ReadSource};

use crate::device::{Behaviour, Card};
use crate::rig::{Rig, edit, invoke, xpath};

const PHASE_TIME: Duration = Duration::from_millis(20);
const PORT: &str = "<port><name>1</name></port>";

async fn attach(rig: &Rig, name: &str, refuses: Option<Phase>) -> Arc<Card> {
    let behaviour = Behaviour { delay: PHASE_TIME, refuses: refuses.map(|phase| (phase, "1")) };
    Card::attach(rig, name, behaviour).await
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
    assert!(edit(&*rig.session().await, Running, PORT).await.is_err());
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
    let forget = || invoke(&session, "/wasil-system:forget-subagent", &[("name", "card")]);
    assert!(forget().await.is_err());
    card.host.failed("gone");
    forget().await.unwrap();
    edit(&session, Running, "<a>1</a>").await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_read_waits_for_one_that_has_registered_and_is_catching_up() {
    let rig = Rig::new().await;
    let session = rig.session().await;
    edit(&session, Running, PORT).await.unwrap();
    let read = async {
        sleep(PHASE_TIME).await;
        let filter = Some(xpath("/m:temperature"));
        session.read(Query { filter, ..Query::new(ReadSource::RunningAndState) }).await.unwrap();
    };
    let (card, ()) = tokio::join!(attach(&rig, "card", None), read);
    assert_eq!(*card.reads.lock(), 1);
}
