//! The queue between a transport, which must always be drained, and the session that reads from it.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio_util::sync::CancellationToken;

use crate::payer::{Charge, PayerSlot};

/// How much a peer may send ahead of what has been read.
const CAPACITY: usize = 64 << 20;
/// What a piece costs beyond its bytes, so that tiny ones are capped too.
const PIECE_OVERHEAD: usize = 64;
/// How long a full queue may stand still. A peer that only ever sends would otherwise stall itself for good.
const PATIENCE: Duration = Duration::from_secs(60);

/// After a piece of this size other connections get a turn, so that an upload delays no small request.
const BULK_PIECE: usize = 8 << 10;

/// How often a piece that could not be paid for is offered again.
const RETRY: Duration = Duration::from_millis(100);

/// Bytes that were received, with their room in the queue and their charge.
type Piece = (Bytes, OwnedSemaphorePermit, Option<Charge>);

/// The transport's end. Dropping it is the end of input.
pub(crate) struct Intake {
    queue: mpsc::UnboundedSender<Piece>,
    room: Arc<Semaphore>,
    payer: PayerSlot,
}

/// The session's end.
pub(crate) struct Inbox {
    queue: mpsc::UnboundedReceiver<Piece>,
    pub payer: PayerSlot,
}

/// The peer has sent more than the queue holds, and nothing is being read.
pub(crate) struct Overrun;

/// How a transport's task and the holder of a connection tell each other that it is over.
#[derive(Clone, Default)]
pub(crate) struct Signals {
    /// The peer is gone: nothing more can be sent to it.
    pub dropped: CancellationToken,
    /// Our side has finished with the connection.
    pub released: CancellationToken,
}

pub(crate) fn queue() -> (Intake, Inbox) {
    let (queue, receiver) = mpsc::unbounded_channel();
    let (room, payer) = (Arc::new(Semaphore::new(CAPACITY)), PayerSlot::default());
    (Intake { queue, room, payer: payer.clone() }, Inbox { queue: receiver, payer })
}

impl Intake {
    pub async fn push(&self, piece: Bytes) -> Result<(), Overrun> {
        let cost = (piece.len() + PIECE_OVERHEAD).min(CAPACITY);
        let Ok(Some((room, charge))) = tokio::time::timeout(PATIENCE, self.make_room(cost)).await
        else {
            tracing::warn!("closing a connection whose peer sent too far ahead and reads no reply");
            return Err(Overrun);
        };
        // A session that has stopped reading may still be writing, so its input is dropped, not refused.
        let _ = self.queue.send((piece, room, charge));
        if cost >= BULK_PIECE {
            tokio::task::yield_now().await;
        }
        Ok(())
    }

    /// A piece that finds the queue empty is free, so that a peer with no memory left is only slowed down.
    async fn make_room(&self, cost: usize) -> Option<(OwnedSemaphorePermit, Option<Charge>)> {
        let room = self.room.clone().acquire_many_owned(cost as u32).await.ok()?;
        let the_rest = CAPACITY - cost;
        while self.room.available_permits() < the_rest {
            if let Ok(charge) = self.payer.charge(cost) {
                return Some((room, Some(charge)));
            }
            drop(tokio::time::timeout(RETRY, self.room.acquire_many(the_rest as u32)).await);
        }
        Some((room, None))
    }
}

impl Inbox {
    pub async fn next(&mut self) -> Option<Bytes> {
        self.queue.recv().await.map(|(piece, ..)| piece)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_full_queue_is_an_overrun_until_it_is_read() {
        let (intake, mut inbox) = queue();
        let half = Bytes::from(vec![0; CAPACITY / 2]);
        assert!(intake.push(half.clone()).await.is_ok());
        assert!(intake.push(half.clone()).await.is_err());
        inbox.next().await.unwrap();
        assert!(intake.push(half).await.is_ok());
    }
}
