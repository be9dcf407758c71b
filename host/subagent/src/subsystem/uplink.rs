//! A connection to the server, past the introductions.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::timeout;
use wasil_instrumentation::Fault;
use wasil_yang::Schema;

use super::{Error, Subsystem};
use crate::link::{Incoming, Link};
use crate::wire::{self, Body, Field, Kind, Message, Side, Xml};

/// How long the server may be silent. It pings every two seconds.
const PATIENCE: Duration = Duration::from_secs(30);

pub(super) struct Uplink {
    pub link: Link,
    /// The latest `<config-response>`.
    pub config: Field,
    messages: mpsc::UnboundedReceiver<Message>,
}

/// A request, with its id, or an event.
pub(super) type Received = (Option<u32>, Field);

impl Uplink {
    pub async fn connect(subsystem: &Subsystem) -> Result<Self, Error> {
        let greet = async {
            let mut connection = subsystem.server.connect().await?;
            connection
                .greet(&[crate::CAPABILITY])
                .await
                .map_err(|error| Error::Lost(error.to_string()))?;
            Ok::<_, Error>(connection)
        };
        let mut connection =
            timeout(PATIENCE, greet).await.map_err(|_| Error::Lost(silence()))??;
        connection.reader.set_limit(usize::MAX);
        let (link, incoming) = Link::open(connection, Side::Subsystem, &subsystem.id, usize::MAX);
        let (sender, messages) = mpsc::unbounded_channel();
        tokio::spawn(listen(link.clone(), incoming, sender));
        let mut uplink = Self { link, config: Field::default(), messages };
        uplink.config = uplink.ask(Xml::empty("config-request")).await?;
        Ok(uplink)
    }

    pub async fn ask(&self, request: Xml) -> Result<Field, Error> {
        let response = self.link.request(request).response().await.map_err(Error::Lost)?;
        response.accept(&Schema::default()).map_err(|refusal| match refusal.fault {
            Fault::Refused(error) => error.into(),
            Fault::Failed(cause) => Error::Lost(cause),
        })
    }

    /// It may be cancelled.
    pub async fn next(&mut self) -> Result<Received, Error> {
        while let Some(Message { id, kind, body, .. }) = self.messages.recv().await {
            if let Body::Payload(message) = body {
                return Ok(((kind == Kind::Request).then_some(id), message));
            }
        }
        Err(Error::Lost(self.link.closed().await))
    }

    pub async fn next_named(&mut self, name: &str) -> Result<(), Error> {
        while self.next().await?.1.name != name {}
        Ok(())
    }

    /// The schema that `message` names. All connections share it, and so its nodes' ids.
    pub async fn schema(
        &self,
        subsystem: &Subsystem,
        message: &Field,
    ) -> Result<Arc<Schema>, Error> {
        let id: u64 = message.need("schema-id")?.parse()?;
        let mut latest = subsystem.schema.lock().await;
        if latest.0 != Some(id) {
            let sources =
                self.ask(Xml::of("w:schema-request", |xml| xml.leaf("schema-id", id))).await?;
            let previous = Arc::clone(&latest.1);
            let compiled =
                tokio::task::spawn_blocking(move || wire::schema::read(&sources, &previous)).await;
            *latest = (Some(id), compiled.map_err(|error| Error::Lost(error.to_string()))??);
        }
        Ok(Arc::clone(&latest.1))
    }
}

impl Drop for Uplink {
    fn drop(&mut self) {
        self.link.close("the subsystem has hung up");
    }
}

/// Answers pings at once, whatever the plugin is doing, and queues the rest.
async fn listen(link: Link, mut incoming: Incoming, queue: mpsc::UnboundedSender<Message>) {
    while let Ok(Some(message)) =
        timeout(PATIENCE, incoming.next()).await.map_err(|_| link.close(silence()))
    {
        match &message.body {
            Body::Payload(payload) if payload.name == "ping" => link.respond(message.id, &Body::Ok),
            Body::Shutdown => link.close("the server is stopping"),
            // The queue's reader is gone only once the link is closed.
            _ => drop(queue.send(message)),
        }
    }
}

fn silence() -> String {
    format!("the server was silent for {} s", PATIENCE.as_secs())
}
