use rstest::rstest;
use wasil_data::ErrorTag;
use wasil_instrumentation::Datastore::{Candidate, Running};
use wasil_service::CommitOptions;

use crate::rig::{Rig, edit, tag, xpath};

const PORTS: &str = "<port><name>1</name></port><port><name>2</name></port>";
const FIRST: &str = "/m:port[name='1']";

#[tokio::test]
async fn a_killed_session_loses_its_locks_and_its_candidate() {
    let rig = Rig::new().await;
    let (victim, killer) = (rig.session().await, rig.session().await);
    victim.lock(Candidate).await.unwrap();
    edit(&victim, Candidate, "<a>1</a>").await.unwrap();
    assert_eq!(tag(killer.discard_changes().await), Some(ErrorTag::InUse));
    killer.kill_session(victim.info().id).await.unwrap();
    victim.killed().await;
    assert_eq!(rig.show(Candidate), "");
    assert!(victim.lock(Running).await.is_err());
    killer.lock(Candidate).await.unwrap();
}

#[rstest]
#[case::inside("<port><name>1</name><speed>x</speed></port>", Some(ErrorTag::InUse))]
#[case::deleting(r#"<port nc:operation="delete"><name>1</name></port>"#, Some(ErrorTag::InUse))]
#[case::beside("<port><name>2</name><speed>x</speed></port>", None)]
#[tokio::test]
async fn a_partial_lock_guards_against_edits_and_commits(
    #[case] xml: &str,
    #[case] refusal: Option<ErrorTag>,
) {
    let rig = Rig::new().await;
    let (holder, other) = (rig.session().await, rig.session().await);
    edit(&holder, Running, PORTS).await.unwrap();
    let id = holder.partial_lock(&[xpath(FIRST)]).await.unwrap().id;
    assert_eq!(tag(edit(&other, Running, xml).await), refusal);
    edit(&other, Candidate, xml).await.unwrap();
    assert_eq!(tag(other.commit(CommitOptions::default()).await), refusal);
    holder.partial_unlock(id).await.unwrap();
    other.commit(CommitOptions::default()).await.unwrap();
}

#[tokio::test]
async fn a_deleted_node_leaves_its_partial_lock() {
    let rig = Rig::new().await;
    let (holder, other) = (rig.session().await, rig.session().await);
    edit(&holder, Running, PORTS).await.unwrap();
    holder.partial_lock(&[xpath(FIRST)]).await.unwrap();
    edit(&holder, Running, r#"<port nc:operation="delete"><name>1</name></port>"#).await.unwrap();
    edit(&other, Running, PORTS).await.unwrap();
}
