use rstest::rstest;
use wasil_instrumentation::Datastore::Running;
use wasil_store::OnError;

use crate::rig::{Rig, edit, folder};

async fn boot_invalid(running_error: OnError) -> Result<Rig, String> {
    let folder = folder();
    let document = r#"<config><low xmlns="urn:m">20</low></config>"#;
    std::fs::write(folder.path().join("startup-cfg.xml"), document).unwrap();
    Rig::boot(folder, |config| config.engine.running_error = running_error)
        .await
        .map_err(|error| error.to_string())
}

#[tokio::test]
async fn an_invalid_configuration_stops_the_boot_with_the_ways_out() {
    let message = boot_invalid(OnError::Stop).await.err().unwrap();
    assert!(message.contains("/m:low") && message.contains("--running-error"), "{message}");
}

#[rstest]
#[case(OnError::Continue, "<low>20</low>", false)]
#[case(OnError::Fallback, "", true)]
#[tokio::test]
async fn or_it_does_not(#[case] on_error: OnError, #[case] running: &str, #[case] is_valid: bool) {
    let rig = boot_invalid(on_error).await.unwrap();
    assert_eq!(rig.show(Running), running);
    let session = rig.session().await;
    assert_eq!(edit(&session, Running, "<a>1</a>").await.is_ok(), is_valid);
    edit(&session, Running, "<low>1</low>").await.unwrap();
}

#[tokio::test]
async fn the_same_modules_give_the_same_library_id() {
    let rig = Rig::new().await;
    let again = rig.after_a_crash().await;
    assert_eq!(rig.engine.snapshot().modules.id(), again.engine.snapshot().modules.id());
}
