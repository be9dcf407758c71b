use std::sync::Arc;

use nix::unistd::{User, geteuid};
use rstest::rstest;
use wasil_transport::local::{Error, Listener, connect};

use crate::{Echo, check_pipelining, text};

#[rstest]
#[case::short_path(1)]
#[case::longer_than_a_socket_address(200)]
#[tokio::test]
async fn the_user_is_who_the_kernel_says(#[case] folder_length: usize) {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("f".repeat(folder_length));
    std::fs::create_dir(&folder).unwrap();
    let path = folder.join("wasil.sock");
    tokio::spawn(Listener::bind(&path).unwrap().run(Arc::new(Echo)));

    let mut connection = connect(&path).await.unwrap();
    let me = User::from_uid(geteuid()).unwrap().map_or(geteuid().to_string(), |user| user.name);
    assert_eq!(text(&mut connection).await, me);
    check_pipelining(connection).await;
}

#[tokio::test]
async fn only_a_dead_socket_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("wasil.sock");
    drop(std::os::unix::net::UnixListener::bind(&path).unwrap());

    let listener = Listener::bind(&path).unwrap();
    assert!(matches!(Listener::bind(&path), Err(Error::InUse(_))));
    drop(listener);
    assert!(matches!(connect(&path).await, Err(Error::Connect { .. })));

    std::fs::write(&path, "precious").unwrap();
    assert!(matches!(Listener::bind(&path), Err(Error::Listen { .. })));
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "precious");
}
