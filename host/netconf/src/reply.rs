//! What the server sends after its hello.

use std::time::Duration;

use wasil_data::xml::{self, Reader, Start};
use wasil_data::{MAX_ERRORS, RpcError};
use wasil_engine::events::Delivery;
use wasil_engine::read::Answer;
use wasil_transport::{Error, Writer};

use crate::ns;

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
    /// Output parameters, already XML.
    Output(String),
    /// A `<data>` element in this namespace.
    Data(&'static str, Answer),
}

/// A reader that takes nothing for as long as `patience` counts as gone.
pub(crate) async fn send(
    writer: &mut Writer,
    echo: &Echo,
    reply: Reply,
    patience: Option<Duration>,
) -> Result<(), Error> {
    let mut out = String::with_capacity(512);
    out.extend(["<rpc-reply xmlns=\"", ns::NETCONF, "\"", &echo.0, ">"]);
    match reply {
        Reply::Ok => out.push_str("<ok/>"),
        Reply::Errors(errors) => {
            errors.iter().take(MAX_ERRORS).for_each(|error| error.write_xml(&mut out))
        }
        Reply::Output(xml) => out.push_str(&xml),
        Reply::Data(namespace, Answer { schema, tree, style, .. }) => {
            out.push_str("<data");
            if namespace != ns::NETCONF {
                xml::push_attribute(&mut out, "", "xmlns", namespace);
            }
            out.push_str(if style.indent.is_some() { ">\n" } else { ">" });
            let mut pieces = xml::Writer::new(tree, style);
            while !pieces.write(&schema, &mut out, PIECE) {
                within(patience, writer.send_part(out.as_bytes())).await?;
                out.clear();
                // A reader that keeps up never makes us wait, and other sessions share this thread.
                tokio::task::yield_now().await;
            }
            out.push_str("</data>");
        }
    }
    out.push_str("</rpc-reply>");
    within(patience, writer.send(out.as_bytes())).await
}

async fn within(
    patience: Option<Duration>,
    write: impl Future<Output = Result<(), Error>>,
) -> Result<(), Error> {
    match patience {
        Some(patience) => tokio::time::timeout(patience, write).await.or(Err(Error::Closed))?,
        None => write.await,
    }
}

pub(crate) async fn notify(writer: &mut Writer, event: &Delivery) -> Result<(), Error> {
    let (namespace, Delivery { time, xml, .. }) = (ns::NOTIFICATION, event);
    let message = format!(
        r#"<notification xmlns="{namespace}"><eventTime>{time}</eventTime>{xml}</notification>"#
    );
    writer.send(message.as_bytes()).await
}
