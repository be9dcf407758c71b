//! `<ycontrol>`, which every message travels in.

use wasil_data::xml::{Limits, Reader};
use wasil_data::{ErrorTag, Result, RpcError};
use wasil_instrumentation::BatchFault;
use wasil_yang::Schema;

use super::field::Allowance;
use super::{Field, Names, SIL_SA, Xml, YCONTROL, error, name_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Server,
    Subsystem,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Request,
    Response,
    Event,
}

const MESSAGE_TYPES: &Names<(Side, Kind)> = &[
    ((Side::Server, Kind::Request), "server-request"),
    ((Side::Server, Kind::Response), "server-response"),
    ((Side::Server, Kind::Event), "server-event"),
    ((Side::Subsystem, Kind::Request), "subsys-request"),
    ((Side::Subsystem, Kind::Response), "subsys-response"),
    ((Side::Subsystem, Kind::Event), "subsys-event"),
    ((Side::Subsystem, Kind::Response), "ycontrol-error"),
];

/// What a message carries: a [`Field`] on the way in, and [`Xml`] on the way out.
#[derive(Debug)]
pub enum Body<T> {
    Ok,
    Error(T),
    /// The child of `<sil-sa>`.
    Payload(T),
    Shutdown,
}

#[derive(Debug)]
pub struct Message {
    pub id: u32,
    pub kind: Kind,
    pub subsystem: String,
    pub body: Body<Field>,
}

impl Message {
    pub fn read(bytes: &[u8], max_fields: usize) -> Result<Self> {
        let mut reader = Reader::from_bytes(bytes, Limits::default())?;
        if !reader.root()?.is(YCONTROL, "ycontrol") {
            let message = format!("expected <ycontrol xmlns=\"{YCONTROL}\">");
            return Err(RpcError::new(ErrorTag::MalformedMessage, message));
        }
        let envelope =
            Field::read(&mut reader, "ycontrol", "", &mut Allowance::new(bytes, max_fields))?;
        reader.finish()?;
        Ok(Self {
            id: envelope.need("message-id")?.parse()?,
            kind: envelope.need("message-type")?.one_of(MESSAGE_TYPES)?.1,
            subsystem: envelope.need("subsys-id")?.token().to_owned(),
            body: envelope
                .children
                .into_iter()
                .find_map(body)
                .ok_or_else(|| RpcError::missing_element("payload"))?,
        })
    }

    pub fn write(side: Side, kind: Kind, id: u32, subsystem: &str, body: &Body<Xml>) -> String {
        let mut xml = Xml::default();
        xml.nest_in(Some(YCONTROL), "ycontrol", |xml| {
            xml.leaf("message-id", id);
            xml.leaf("message-type", name_of(MESSAGE_TYPES, &(side, kind)));
            xml.leaf("server-id", "wasil");
            xml.leaf("subsys-id", subsystem);
            xml.leaf("service-id", if matches!(body, Body::Shutdown) { "*" } else { "sil-sa" });
            match body {
                Body::Ok => xml.flag("ok", true),
                Body::Error(error) => xml.append(error),
                Body::Payload(payload) => {
                    xml.nest("payload", |xml| {
                        xml.nest_in(Some(SIL_SA), "sil-sa", |xml| xml.append(payload))
                    });
                }
                Body::Shutdown => xml.nest("payload", |xml| xml.flag("shutdown-event", true)),
            }
        });
        xml.into_string()
    }
}

fn body(field: Field) -> Option<Body<Field>> {
    match field.name.as_str() {
        "ok" => Some(Body::Ok),
        "error" => Some(Body::Error(field)),
        "shutdown-event" => Some(Body::Shutdown),
        "payload" => field.children.into_iter().find_map(body),
        "sil-sa" => field.children.into_iter().next().map(Body::Payload),
        _ => None,
    }
}

impl Body<Xml> {
    /// A response. Without a payload, a success is `<ok/>`.
    pub fn answer(outcome: Result<Option<Xml>, BatchFault>) -> Self {
        match outcome {
            Ok(payload) => payload.map_or(Self::Ok, Self::Payload),
            Err(fault) => Self::Error(error::write(&fault)),
        }
    }

    pub fn refusal(error: RpcError) -> Self {
        Self::answer(Err(BatchFault { index: 0, fault: error.into() }))
    }
}

impl Body<Field> {
    /// A response's payload, which for `<ok/>` is empty.
    pub fn accept(self, schema: &Schema) -> Result<Field, BatchFault> {
        match self {
            Self::Ok | Self::Shutdown => Ok(Field::default()),
            Self::Payload(payload) => Ok(payload),
            Self::Error(field) => Err(error::read(&field, schema)),
        }
    }
}
