//! Both ends of each transport, against each other, on loopback and temporary folders.

#![cfg(test)]

mod local;
mod ssh;

use wasil_transport::{Connection, Peer, Service};

/// Names the user, then sends every message back.
struct Echo;

#[async_trait::async_trait]
impl Service for Echo {
    async fn serve(&self, peer: Peer, mut connection: Connection) {
        connection.writer.send(peer.user.as_bytes()).await.unwrap();
        while let Ok(Some(message)) = connection.reader.receive().await {
            if message == b"bye" || connection.writer.send(&message).await.is_err() {
                break;
            }
        }
    }
}

async fn text(connection: &mut Connection) -> String {
    String::from_utf8(connection.reader.receive().await.unwrap().unwrap()).unwrap()
}

/// Sends far more than any window or socket buffer holds before reading anything, then says goodbye.
async fn check_pipelining(mut connection: Connection) {
    let message = vec![b'x'; 1 << 20];
    for _ in 0..6 {
        connection.writer.send(&message).await.unwrap();
    }
    connection.writer.send(b"bye").await.unwrap();
    for _ in 0..6 {
        assert!(connection.reader.receive().await.unwrap().unwrap() == message);
    }
    assert!(connection.reader.receive().await.unwrap().is_none());
}
