//! No user can push the events of others out of the replay log.

use jiff::Timestamp;
use wasil_data::{Style, xml};
use wasil_instrumentation::Datastore::Running;
use wasil_service::Subscribe;

use crate::rig::{Rig, SUPERUSER, edit, login, xpath};

/// Each `netconf-config-change` in the replay log.
async fn replayed_changes(rig: &Rig) -> Vec<String> {
    let session = rig.service.open_session(login(SUPERUSER)).await.unwrap();
    let filter = Some(xpath("/ietf-netconf-notifications:netconf-config-change"));
    let request = Subscribe { filter, start: Some(Timestamp::UNIX_EPOCH), ..Subscribe::default() };
    let mut subscription = session.subscribe(request).await.unwrap();
    let mut changes = Vec::new();
    loop {
        let event = subscription.next().await.unwrap().unwrap();
        let xml = xml::to_string(&event.schema, &event.tree, Style::default());
        if xml.starts_with("<replayComplete") {
            return changes;
        }
        changes.push(xml);
    }
}

#[tokio::test]
async fn a_flood_pushes_out_only_its_own_events() {
    let rig = Rig::with(|config| config.notifications.replay_events = 20).await;
    let honest = rig.service.open_session(login("honest")).await.unwrap();
    edit(&honest, Running, "<a>1</a>").await.unwrap();
    for number in 0..40 {
        edit(&*rig.session().await, Running, &format!("<b>{number}</b>")).await.unwrap();
    }
    let changes = replayed_changes(&rig).await;
    assert!(changes[0].contains("<username>honest</username>"), "{changes:?}");
    assert!((2..20).contains(&changes.len()));
}

#[tokio::test]
async fn a_large_edit_is_reported_in_short() {
    let rig = Rig::new().await;
    let session = rig.session().await;
    let ports = (0..3000).map(|number| format!("<port><name>{number}</name></port>"));
    edit(&session, Running, "<a>1</a>").await.unwrap();
    edit(&session, Running, &ports.collect::<Vec<_>>().concat()).await.unwrap();
    let [small, large] = replayed_changes(&rig).await.try_into().unwrap();
    assert!(small.contains(":a</target>"), "{small}");
    // The last has no target, which says that more has changed.
    assert_eq!((large.matches("<edit>").count(), large.matches("<target").count()), (1001, 1000));
}
