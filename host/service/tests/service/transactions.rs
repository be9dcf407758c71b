//! A device ends as running says, however its transaction ends.

use std::time::Duration;

use rstest::rstest;
use tokio::time::{Instant, sleep};
use wasil_data::Path;
use wasil_instrumentation::Datastore::{self, Candidate, Running};
use wasil_instrumentation::Phase::{self, Apply, Commit, Validate};
use wasil_instrumentation::{Change, ChangeOperation};
use wasil_service::{CommitOptions, ConfigSource, Confirmed, Patch, Query, ReadSource, TestOption};

use crate::device::{Behaviour, Card, ports};
use crate::rig::{Rig, edit, login, patch};

const SECOND: Duration = Duration::from_secs(1);

/// Makes ports 1 and 2 into ports 2, 3 and 4.
const CHANGE: &str = r#"<port nc:operation="delete"><name>1</name></port>
    <port><name>3</name></port><port><name>4</name></port>"#;

#[rstest]
#[tokio::test(start_paused = true)]
async fn a_refusal_anywhere_leaves_every_device_as_it_was(
    #[values(Running, Candidate)] target: Datastore,
    #[values(Validate, Apply, Commit)] phase: Phase,
    #[values("1", "3", "4")] port: &'static str,
    #[values(0, 1)] refuser: usize,
) {
    let rig = Rig::new().await;
    let (session, before) = (rig.session().await, ports(["1", "2"]));
    let cards = [
        Card::attach(&rig, "a", Behaviour::default()).await,
        Card::attach(&rig, "b", Behaviour::default()).await,
    ];
    edit(&session, Running, &before).await.unwrap();
    let change = async || {
        edit(&session, target, CHANGE).await?;
        session.commit(CommitOptions::default()).await
    };

    cards[refuser].behaviour.lock().refuses = Some((phase, port));
    assert!(change().await.is_err());
    assert_eq!([cards[0].ports(), cards[1].ports(), rig.show(Running)], [before.as_str(); 3]);
    assert_eq!(rig.after_a_crash().await.show(Running), before);

    cards[refuser].behaviour.lock().refuses = None;
    session.discard_changes().await.unwrap();
    change().await.unwrap();
    let after = ports(["2", "3", "4"]);
    assert_eq!([cards[0].ports(), cards[1].ports(), rig.show(Running)], [after.as_str(); 3]);
}

#[tokio::test(start_paused = true)]
async fn only_a_commit_reaches_the_device() {
    let rig = Rig::new().await;
    let (session, card) =
        (rig.session().await, Card::attach(&rig, "a", Behaviour::default()).await);
    let rehearsal = patch(&session, Running, &[&ports(["1"])]);
    session.patch(Patch { test_option: TestOption::TestOnly, ..rehearsal }).await.unwrap();
    edit(&session, Candidate, &ports(["1"])).await.unwrap();
    session.validate(ConfigSource::Datastore(Candidate)).await.unwrap();
    assert_eq!(*card.phases.lock(), [Validate; 3]);

    session.commit(CommitOptions::default()).await.unwrap();
    assert_eq!(card.phases.lock()[3..], [Validate, Apply, Commit]);
}

#[tokio::test(start_paused = true)]
async fn a_plugin_hears_nothing_of_other_nodes_or_of_what_breaks_a_constraint() {
    let rig = Rig::new().await;
    let (session, card) =
        (rig.session().await, Card::attach(&rig, "a", Behaviour::default()).await);
    edit(&session, Running, "<a>1</a>").await.unwrap();
    assert!(edit(&session, Running, &(ports(["1"]) + "<low>20</low>")).await.is_err());
    assert!(!card.phases.lock().contains(&Apply));
}

#[tokio::test(start_paused = true)]
async fn the_revert_of_a_confirmed_commit_reaches_the_device() {
    let rig = Rig::new().await;
    let (session, card) =
        (rig.session().await, Card::attach(&rig, "a", Behaviour::default()).await);
    edit(&session, Running, &ports(["1", "2"])).await.unwrap();
    edit(&session, Candidate, CHANGE).await.unwrap();
    let confirmed = Some(Confirmed { timeout: SECOND, persist: None });
    session.commit(CommitOptions { confirmed, ..CommitOptions::default() }).await.unwrap();
    assert_eq!(card.ports(), ports(["2", "3", "4"]));
    sleep(2 * SECOND).await;
    assert_eq!(card.ports(), ports(["1", "2"]));
}

#[tokio::test(start_paused = true)]
async fn a_read_does_not_wait_for_a_slow_commit_and_a_writer_waits_for_one_turn() {
    let rig = Rig::new().await;
    Card::attach(&rig, "slow", Behaviour { delay: SECOND, refuses: None }).await;
    for number in 0..5 {
        let greedy = rig.session().await;
        tokio::spawn(async move { edit(&greedy, Running, &ports([&*number.to_string()])).await });
    }
    sleep(SECOND).await;

    let (other, start) = (rig.service.open_session(login("other")).await.unwrap(), Instant::now());
    other.read(Query::new(ReadSource::Config(Running))).await.unwrap();
    assert_eq!(start.elapsed(), Duration::ZERO);
    edit(&other, Running, "<a>1</a>").await.unwrap();
    assert_eq!(rig.show(Running), format!("<a>1</a>{}", ports(["0"])));
}

#[tokio::test(start_paused = true)]
async fn a_plugin_that_submits_without_pause_leaves_the_writer_to_others_most_of_the_time() {
    let rig = Rig::new().await;
    let card = Card::attach(&rig, "slow", Behaviour { delay: SECOND, refuses: None }).await;
    for number in 0..50 {
        let port = Path::parse(&card.host.schema(), &format!("/m:port[name='{number}']")).unwrap();
        card.host.submit(vec![Change::new(ChangeOperation::Merge, port)]).unwrap();
    }
    let (session, start, mut waited) = (rig.session().await, Instant::now(), Duration::ZERO);
    while start.elapsed() < 120 * SECOND {
        sleep(SECOND / 4).await;
        let asked = Instant::now();
        edit(&session, Running, "<a>1</a>").await.unwrap();
        waited += asked.elapsed();
    }
    assert!(waited <= 33 * SECOND, "{waited:?}");
    assert!((10..=11).contains(&card.ports().matches("<port>").count()), "{}", card.ports());
}
