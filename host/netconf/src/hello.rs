//! The capabilities exchange (RFC 6241 section 8.1).

use wasil_data::xml::{self, Element};
use wasil_transport::{BASE_1_0, BASE_1_1, Framing};

use crate::ns;

/// The versions of the protocol that a server offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Versions {
    Only1_0,
    Only1_1,
    Both,
}

impl Versions {
    fn excludes(self, capability: &str) -> bool {
        matches!((self, capability), (Self::Only1_0, BASE_1_1) | (Self::Only1_1, BASE_1_0))
    }
}

pub(crate) fn of_server(capabilities: &[String], versions: Versions, session_id: u32) -> String {
    let mut out = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?><hello xmlns="{}"><capabilities>"#,
        ns::NETCONF
    );
    for capability in capabilities.iter().filter(|capability| !versions.excludes(capability)) {
        // Clients that read through a terminal cannot take one long line.
        out.push('\n');
        xml::push_element(&mut out, "capability", capability);
    }
    out + &format!("\n</capabilities><session-id>{session_id}</session-id></hello>")
}

#[derive(Debug)]
pub(crate) struct ClientHello {
    /// That of the newest version which both sides speak.
    pub framing: Framing,
    capabilities: Vec<String>,
}

impl ClientHello {
    /// The error is for the log: the RFC has the session end without a word.
    pub fn parse(message: &[u8], versions: Versions) -> Result<Self, String> {
        let text = str::from_utf8(message).map_err(|_| "the hello is not UTF-8")?;
        let hello = Element::parse(text)
            .map_err(|error| format!("the hello is malformed: {}", error.message))?;
        if !hello.is(ns::NETCONF, "hello") {
            return Err(format!(
                "the first message must be a <hello> in the namespace {}",
                ns::NETCONF
            ));
        }
        if hello.child("session-id").is_some() {
            return Err("a client's hello must not have a session-id".into());
        }
        let listed = hello.child("capabilities").into_iter().flat_map(Element::children);
        let capabilities = listed
            .filter(|it| it.name == "capability")
            .map(|it| it.text().trim().to_owned())
            .collect();
        let hello = Self { framing: Framing::Chunked, capabilities };
        let is_common = |version| hello.offers(version) && !versions.excludes(version);
        match (is_common(BASE_1_1), is_common(BASE_1_0)) {
            (true, _) => Ok(hello),
            (false, true) => Ok(Self { framing: Framing::EndOfMessage, ..hello }),
            (false, false) => {
                Err("the hello offers no version of NETCONF that this server does".into())
            }
        }
    }

    /// A capability's parameters do not count.
    pub fn offers(&self, capability: &str) -> bool {
        self.capabilities.iter().any(|offered| offered.split('?').next() == Some(capability))
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn parse(capabilities: &[&str], more: &str) -> Result<Framing, String> {
        let listed: String =
            capabilities.iter().map(|it| format!("<capability>{it}</capability>")).collect();
        let hello = format!(
            r#"<hello xmlns="{}"><capabilities>{listed}</capabilities>{more}</hello>"#,
            ns::NETCONF
        );
        ClientHello::parse(hello.as_bytes(), Versions::Both).map(|hello| hello.framing)
    }

    #[rstest]
    #[case::old(&[BASE_1_0], Framing::EndOfMessage)]
    #[case::both(&[BASE_1_0, "urn:unheard-of", BASE_1_1], Framing::Chunked)]
    #[case::padded(&["\n  urn:ietf:params:netconf:base:1.1\n"], Framing::Chunked)]
    #[case::with_parameters(&["urn:ietf:params:netconf:base:1.1?x=1"], Framing::Chunked)]
    fn the_newest_common_version_wins(#[case] capabilities: &[&str], #[case] expected: Framing) {
        assert_eq!(parse(capabilities, ""), Ok(expected));
    }

    #[rstest]
    #[case::no_version(&["urn:ietf:params:netconf:base:1.10"], "", "no version")]
    #[case::session_id(&[BASE_1_1], "<session-id>1</session-id>", "session-id")]
    #[case::ill_formed(&[BASE_1_1], "<", "malformed")]
    fn a_bad_hello_is_explained(
        #[case] capabilities: &[&str],
        #[case] more: &str,
        #[case] why: &str,
    ) {
        assert!(parse(capabilities, more).unwrap_err().contains(why));
    }
}
