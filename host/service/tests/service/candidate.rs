use rstest::rstest;
use wasil_data::ErrorTag;
use wasil_engine::Target;
use wasil_instrumentation::Datastore::{Candidate, Running, Startup};
use wasil_service::{CommitOptions, ConfigSource, ErrorOption, Patch};

use crate::rig::{Rig, edit, invoke, patch, tag};

#[rstest]
#[case::apart("<a>c</a>", "<b>r</b>", "<a>c</a><b>r</b>")]
#[case::the_same_leaf("<a>c</a>", "<a>r</a>", "<a>c</a>")]
#[case::nothing_pending("", "<b>r</b>", "<b>r</b>")]
#[tokio::test]
async fn the_candidate_follows_running(
    #[case] pending: &str,
    #[case] direct: &str,
    #[case] committed: &str,
) {
    let rig = Rig::new().await;
    let session = rig.session().await;
    edit(&session, Candidate, pending).await.unwrap();
    edit(&session, Running, direct).await.unwrap();
    session.commit(CommitOptions::default()).await.unwrap();
    assert_eq!(rig.show(Running), committed);
    assert_eq!(rig.after_a_crash().await.show(Running), committed);
}

#[tokio::test]
async fn a_node_whose_condition_running_took_away_does_not_block_the_commit() {
    let rig = Rig::new().await;
    let session = rig.session().await;
    edit(&session, Running, "<a>1</a>").await.unwrap();
    edit(&session, Candidate, "<b>1</b><dependent>1</dependent>").await.unwrap();
    edit(&session, Running, r#"<a nc:operation="delete"/>"#).await.unwrap();
    session.commit(CommitOptions::default()).await.unwrap();
    assert_eq!(rig.show(Running), "<b>1</b>");
}

#[tokio::test]
async fn constraints_wait_for_the_commit() {
    let rig = Rig::new().await;
    let session = rig.session().await;
    assert_eq!(
        tag(edit(&session, Running, "<low>20</low>").await),
        Some(ErrorTag::OperationFailed)
    );
    edit(&session, Candidate, "<low>20</low>").await.unwrap();
    assert!(session.validate(ConfigSource::Datastore(Candidate)).await.is_err());
    assert!(session.commit(CommitOptions::default()).await.is_err());
    assert_eq!((rig.show(Running), rig.show(Candidate)), (String::new(), "<low>20</low>".into()));
}

#[rstest]
#[case(ErrorOption::StopOnError, "")]
#[case(ErrorOption::RollbackOnError, "")]
#[case(ErrorOption::ContinueOnError, "<b>1</b>")]
#[tokio::test]
async fn only_continue_on_error_keeps_the_rest(
    #[case] error_option: ErrorOption,
    #[case] kept: &str,
) {
    let rig = Rig::new().await;
    let session = rig.session().await;
    let merge = patch(&session, Running, &[r#"<b>1</b><a nc:operation="delete"/>"#]);
    let request = Patch { error_option, ..merge };
    assert_eq!(tag(session.patch(request).await), Some(ErrorTag::DataMissing));
    assert_eq!(rig.show(Running), kept);
}

#[rstest]
#[case(Target::Candidate, Running)]
#[case(Target::Running, Candidate)]
#[case(Target::Both, Startup)]
#[tokio::test]
async fn only_a_target_can_be_edited(
    #[case] target: Target,
    #[case] other: wasil_instrumentation::Datastore,
) {
    let session = Rig::with(|config| config.engine.target = target).await.session().await;
    assert_eq!(tag(edit(&session, other, "<a>1</a>").await), Some(ErrorTag::OperationNotSupported));
}

#[tokio::test]
async fn with_a_startup_datastore_only_a_copy_saves() {
    let rig = Rig::with(|config| config.engine.with_startup = true).await;
    let session = rig.session().await;
    edit(&session, Running, "<a>saved</a>").await.unwrap();
    session.copy_config(ConfigSource::Datastore(Running), Startup).await.unwrap();
    edit(&session, Running, "<a>unsaved</a>").await.unwrap();
    assert_eq!(rig.after_a_crash().await.show(Running), "<a>saved</a>");
    session.delete_config(Startup).await.unwrap();
    assert_eq!(rig.after_a_crash().await.show(Running), "");
}

#[tokio::test]
async fn a_backup_can_be_restored_and_deleted() {
    let rig = Rig::new().await;
    let session = rig.session().await;
    edit(&session, Running, "<a>1</a>").await.unwrap();
    let call = async |rpc: &str| invoke(&session, rpc, &[("filename", "one")]).await;
    call("/wasil-system:backup").await.unwrap();
    edit(&session, Running, "<b>2</b>").await.unwrap();
    assert_eq!(tag(call("/wasil-system:backup").await), Some(ErrorTag::DataExists));
    call("/wasil-system:restore").await.unwrap();
    assert_eq!(rig.show(Running), "<a>1</a>");
    call("/wasil-system:delete-backup").await.unwrap();
    assert_eq!(tag(call("/wasil-system:restore").await), Some(ErrorTag::DataMissing));
}

#[tokio::test]
async fn an_edit_that_was_parsed_before_an_unload_is_refused() {
    let rig = Rig::new().await;
    let session = rig.session().await;
    let stale = patch(&session, Running, &["<a>1</a>"]);
    invoke(&session, "/wasil-system:unload", &[("module", "m")]).await.unwrap();
    assert_eq!(tag(session.patch(stale).await), Some(ErrorTag::InUse));
}
