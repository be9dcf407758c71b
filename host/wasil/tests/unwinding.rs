//! This test is linked as the binary is, with its own code and tokio's in different segments.
#![allow(clippy::panic)]

#[tokio::test]
async fn a_panic_ends_only_its_task() {
    let ended = tokio::spawn(async { panic!("on purpose") }).await;
    assert!(ended.is_err_and(|error| error.is_panic()));
}
