//! An SSH channel as a [`Connection`].

use russh::{Channel, ChannelId, ChannelMsg, ChannelReadHalf, ChannelWriteHalf};

use crate::Connection;
use crate::inbox::{self, Intake, Signals};

/// Starts draining `channel`. When either side has finished, `close` is given its sending half.
pub(super) fn connection<M, F>(
    channel: Channel<M>,
    close: impl FnOnce(ChannelWriteHalf<M>) -> F + Send + 'static,
) -> Connection
where
    M: From<(ChannelId, ChannelMsg)> + Send + Sync + 'static,
    F: Future<Output = ()> + Send,
{
    let (source, sink) = channel.split();
    let (intake, inbox) = inbox::queue();
    let signals = Signals::default();
    let connection = Connection::new(inbox, sink.make_writer(), signals.clone());
    tokio::spawn(async move {
        signals.released.run_until_cancelled(drain(source, intake)).await;
        signals.dropped.cancel();
        close(sink).await;
    });
    connection
}

async fn drain(mut source: ChannelReadHalf, intake: Intake) {
    let mut intake = Some(intake);
    while let Some(message) = source.wait().await {
        match (message, &intake) {
            (ChannelMsg::Data { data }, Some(intake))
                if intake.push(data.clone()).await.is_err() =>
            {
                return;
            }
            (ChannelMsg::Eof, _) => intake = None,
            (ChannelMsg::Close, _) => return,
            _ => {}
        }
    }
}
