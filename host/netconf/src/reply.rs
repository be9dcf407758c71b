//! What the server sends after its hello.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, timeout};
use wasil_data::xml::{self, Reader, Start};
use wasil_data::{MAX_ERRORS, RpcError, Style, Tree};
use wasil_instrumentation::accounts::{Account, Job, dispose};
use wasil_service::{Answer, Delivery};
use wasil_transport::{Error, Writer};
use wasil_yang::Schema;

use crate::ns;

/// How long a reader may take nothing while the server is short of memory.
const PATIENCE_WHEN_SHORT: Duration = Duration::from_secs(5);

/// How much of a reply is made before it is sent. With its chunk header it fills one SSH packet.
const PIECE: usize = 30 << 10;

/// The attributes of an `<rpc>`, written out, which its reply must repeat (RFC 6241 section 4.2).
#[derive(Clone, Debug, Default)]
pub(crate) struct Echo(String);

impl Echo {
    /// `reader` has just read `start`.
    pub fn of(start: &Start<'_>, reader: &Reader<'_>) -> Self {
        let mut out = String::new();
        for attribute in &start.attributes {
            xml::push_attribute(&mut out, &attribute.prefix, &attribute.name, &attribute.value);
        }
        let mut prefixes: Vec<_> = reader.prefixes().collect();
        prefixes.sort_unstable();
        for (prefix, namespace) in prefixes {
            xml::push_attribute(&mut out, "xmlns", prefix, namespace);
        }
        Self(out)
    }
}

pub(crate) enum Reply {
    Ok,
    Errors(Vec<RpcError>),
    /// Output parameters that are XML already, and the job that they are charged to.
    Encoded(String, Job),
    /// Output parameters.
    Output(Arc<Schema>, Tree, Style),
    /// A `<data>` element in this namespace.
    Data(&'static str, Answer),
}

/// How long a reader may take nothing before it counts as gone.
#[derive(Clone, Copy)]
pub(crate) struct Patience<'a> {
    pub limit: Option<Duration>,
    /// The reader's account. A reply holds its snapshot, which memory may be too short for.
    pub account: Option<&'a Account>,
}

impl Patience<'_> {
    pub fn fixed(limit: Option<Duration>) -> Self {
        Self { limit, account: None }
    }

    async fn wait_for(self, write: impl Future<Output = Result<(), Error>>) -> Result<(), Error> {
        let (mut write, began) = (pin!(write), Instant::now());
        loop {
            let left = self.limit.unwrap_or(Duration::MAX).saturating_sub(began.elapsed());
            match timeout(left.min(PATIENCE_WHEN_SHORT), &mut write).await {
                Ok(written) => return written,
                Err(_) if left <= PATIENCE_WHEN_SHORT => return Err(Error::Closed),
                Err(_) if self.account.is_some_and(Account::is_short_of_memory) => {
                    return Err(Error::Closed);
                }
                Err(_) => {}
            }
        }
    }
}

pub(crate) async fn send(
    writer: &mut Writer,
    echo: &Echo,
    reply: Reply,
    patience: Patience<'_>,
) -> Result<(), Error> {
    let mut sender =
        PieceSender { writer, patience, out: String::with_capacity(512), has_sent: false };
    sender.out.extend(["<rpc-reply xmlns=\"", ns::NETCONF, "\"", &echo.0, ">"]);
    let sent = sender.send_reply(&reply).await;
    if sender.has_sent {
        // It may be the last holder of a large tree.
        dispose(reply);
    }
    sent
}

/// Sends a reply a piece at a time, as it is made.
struct PieceSender<'a> {
    writer: &'a mut Writer,
    patience: Patience<'a>,
    out: String,
    has_sent: bool,
}

impl PieceSender<'_> {
    async fn send_reply(&mut self, reply: &Reply) -> Result<(), Error> {
        match reply {
            Reply::Ok => self.out.push_str("<ok/>"),
            Reply::Errors(errors) => {
                for error in errors.iter().take(MAX_ERRORS) {
                    self.send_if_full().await?;
                    error.write_xml(&mut self.out);
                }
            }
            Reply::Encoded(xml, _job) => {
                let mut rest = xml.as_str();
                while !rest.is_empty() {
                    let (piece, after) = rest.split_at(rest.floor_char_boundary(PIECE));
                    self.send_if_full().await?;
                    self.out.push_str(piece);
                    rest = after;
                }
            }
            Reply::Output(schema, output, style) => self.send_tree(schema, output, *style).await?,
            Reply::Data(namespace, Answer { schema, tree, style, .. }) => {
                self.out.push_str("<data");
                if *namespace != ns::NETCONF {
                    xml::push_attribute(&mut self.out, "", "xmlns", namespace);
                }
                self.out.push_str(if style.indent.is_some() { ">\n" } else { ">" });
                self.send_tree(schema, tree, *style).await?;
                self.out.push_str("</data>");
            }
        }
        self.out.push_str("</rpc-reply>");
        self.patience.wait_for(self.writer.send(self.out.as_bytes())).await
    }

    async fn send_tree(&mut self, schema: &Schema, tree: &Tree, style: Style) -> Result<(), Error> {
        let mut pieces = xml::Writer::new(tree.clone(), style);
        while !pieces.write(schema, &mut self.out, PIECE) {
            self.send_piece().await?;
        }
        Ok(())
    }

    async fn send_if_full(&mut self) -> Result<(), Error> {
        if self.out.len() < PIECE { Ok(()) } else { self.send_piece().await }
    }

    async fn send_piece(&mut self) -> Result<(), Error> {
        self.has_sent = true;
        self.patience.wait_for(self.writer.send_part(self.out.as_bytes())).await?;
        self.out.clear();
        // A reader that keeps up never makes us wait, and other sessions share this thread.
        tokio::task::yield_now().await;
        Ok(())
    }
}

pub(crate) async fn notify(writer: &mut Writer, event: &Delivery) -> Result<(), Error> {
    let xml = event.encoded("xml", |schema, tree| xml::to_string(schema, tree, Style::default()));
    let (namespace, time) = (ns::NOTIFICATION, event.time);
    let message = format!(
        r#"<notification xmlns="{namespace}"><eventTime>{time}</eventTime>{xml}</notification>"#
    );
    writer.send(message.as_bytes()).await
}
