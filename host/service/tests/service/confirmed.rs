use std::time::Duration;

use tokio::time::sleep;
use wasil_data::ErrorTag;
use wasil_instrumentation::Datastore::{Candidate, Running};
use wasil_service::{CommitOptions, Confirmed, Session, SessionEnd};

use crate::rig::{Rig, edit, tag};

const MINUTE: Duration = Duration::from_secs(60);

async fn commit_confirmed(session: &Session, xml: &str, persist: Option<&str>) {
    edit(session, Candidate, xml).await.unwrap();
    let confirmed = Some(Confirmed { timeout: 2 * MINUTE, persist: persist.map(str::to_owned) });
    session.commit(CommitOptions { confirmed, ..CommitOptions::default() }).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_follow_up_restarts_the_timer_and_keeps_the_first_restore_point() {
    let rig = Rig::new().await;
    let session = rig.session().await;
    edit(&session, Running, "<a>0</a>").await.unwrap();
    commit_confirmed(&session, "<a>1</a>", None).await;
    sleep(MINUTE).await;
    commit_confirmed(&session, "<a>2</a>", None).await;
    sleep(MINUTE + MINUTE / 2).await;
    assert_eq!(rig.show(Running), "<a>2</a>");
    sleep(MINUTE).await;
    assert_eq!((rig.show(Running), rig.show(Candidate)), ("<a>0</a>".into(), "<a>0</a>".into()));
}

#[tokio::test(start_paused = true)]
async fn nothing_is_saved_until_the_confirmation() {
    let rig = Rig::new().await;
    let session = rig.session().await;
    commit_confirmed(&session, "<a>1</a>", None).await;
    edit(&session, Running, "<b>1</b>").await.unwrap();
    assert_eq!(rig.after_a_crash().await.show(Running), "");
    session.commit(CommitOptions::default()).await.unwrap();
    sleep(3 * MINUTE).await;
    assert_eq!(rig.after_a_crash().await.show(Running), "<a>1</a><b>1</b>");
}

#[tokio::test(start_paused = true)]
async fn others_can_change_neither_it_nor_running() {
    let rig = Rig::new().await;
    let (owner, other) = (rig.session().await, rig.session().await);
    commit_confirmed(&owner, "<a>1</a>", None).await;
    assert_eq!(tag(other.commit(CommitOptions::default()).await), Some(ErrorTag::InUse));
    assert_eq!(tag(other.cancel_commit(None).await), Some(ErrorTag::InUse));
    assert_eq!(tag(edit(&other, Running, "<b>1</b>").await), Some(ErrorTag::InUse));
    assert_eq!(tag(other.lock(Running).await), Some(ErrorTag::LockDenied));
    drop(owner);
    edit(&other, Running, "<b>1</b>").await.unwrap();
    assert_eq!(rig.show(Running), "<b>1</b>");
}

#[tokio::test(start_paused = true)]
async fn a_persistent_one_outlives_its_session() {
    let rig = Rig::new().await;
    let (owner, other) = (rig.session().await, rig.session().await);
    commit_confirmed(&owner, "<a>1</a>", Some("token")).await;
    owner.close(SessionEnd::Closed).await;
    let confirm =
        |id: &str| CommitOptions { persist_id: Some(id.to_owned()), ..CommitOptions::default() };
    assert_eq!(tag(other.commit(CommitOptions::default()).await), Some(ErrorTag::InUse));
    assert_eq!(tag(other.commit(confirm("wrong")).await), Some(ErrorTag::InvalidValue));
    other.commit(confirm("token")).await.unwrap();
    assert_eq!(rig.after_a_crash().await.show(Running), "<a>1</a>");
}
