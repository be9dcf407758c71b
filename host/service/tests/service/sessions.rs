//! Who gets a session, and what can be done without one.

use wasil_data::ErrorTag;
use wasil_instrumentation::Datastore::Running;
use wasil_service::AccessMode;

use crate::rig::{Rig, SUPERUSER, edit, login, tag};

#[tokio::test]
async fn sessions_have_a_limit() {
    let rig = Rig::with(|config| config.max_sessions = 1).await;
    let first = rig.session().await;
    let refusal = rig.service.open_session(login("late")).await.err().unwrap();
    assert_eq!(refusal.tag, ErrorTag::ResourceDenied);
    drop(first);
    assert!(rig.service.open_session(login("late")).await.is_ok());
}

#[tokio::test]
async fn one_user_cannot_take_every_session() {
    let rig = Rig::with(|config| config.max_sessions = 32).await;
    let mut held = Vec::new();
    while let Ok(session) = rig.service.open_session(login("greedy")).await {
        held.push(session);
    }
    assert_eq!(held.len(), 30);
    for user in ["second", "third", SUPERUSER] {
        held.push(rig.service.open_session(login(user)).await.unwrap());
    }
    assert!(rig.service.open_session(login("fourth")).await.is_err());
}

#[tokio::test]
async fn a_principal_with_no_session_obeys_access_rules_and_locks() {
    let rig = Rig::with(|config| config.access.mode = AccessMode::Enforcing).await;
    let guest = rig.service.principal(login("guest")).await;
    assert_eq!(tag(edit(&guest, Running, "<a>1</a>").await), Some(ErrorTag::AccessDenied));

    let superuser = rig.service.principal(login(SUPERUSER)).await;
    edit(&superuser, Running, "<a>2</a>").await.unwrap();
    let holder = rig.service.open_session(login(SUPERUSER)).await.unwrap();
    holder.lock(Running).await.unwrap();
    assert_eq!(tag(edit(&superuser, Running, "<a>3</a>").await), Some(ErrorTag::InUse));
    assert_eq!(rig.show(Running), "<a>2</a>");
}
