//! Which modules a server has: by its YANG library, or else by its capabilities.

use wasil_data::xml::Element;
use wasil_yang::Source;

use crate::error::{Error, Result};
use crate::message::Message;
use crate::remote::{retrieval, subtree_filter};
use crate::session::Session;

pub const MONITORING: &str = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring";
const LIBRARY: &str = "urn:ietf:params:xml:ns:yang:ietf-yang-library";

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Inventory {
    /// What the server changes whenever a module changes.
    content_id: String,
    entries: Vec<Entry>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Entry {
    pub name: String,
    pub revision: Option<String>,
    pub features: Vec<String>,
    is_implemented: bool,
}

impl Entry {
    pub fn is(&self, source: &Source) -> bool {
        source.name() == self.name
            && (self.revision.is_none() || source.revision() == self.revision.as_deref())
    }

    /// A `module`, an `import-only-module` or a `submodule` of the library.
    fn listed(element: &Element) -> Option<Self> {
        let all = |name| element.children().filter(move |it| it.name == name).map(text);
        Some(Self {
            name: all("name").next()?,
            revision: all("revision").find(|revision| !revision.is_empty()),
            features: all("feature").collect(),
            is_implemented: element.name == "module"
                && all("conformance-type").all(|it| it != "import"),
        })
    }

    /// RFC 6020 section 5.6.4.
    fn advertised(capability: &str) -> Option<Self> {
        let (_, query) = capability.split_once('?')?;
        let value =
            |name: &str| query.split('&').find_map(|it| it.strip_prefix(name)?.strip_prefix('='));
        Some(Self {
            name: value("module")?.to_owned(),
            revision: value("revision").map(str::to_owned),
            features: value("features").unwrap_or_default().split(',').map(str::to_owned).collect(),
            is_implemented: true,
        })
    }
}

impl Inventory {
    pub fn read(session: &Session) -> Result<Self> {
        let mut inventory = Self::default();
        let has_library = session.can("yang-library")
            || session.capabilities.iter().any(|it| it.starts_with(LIBRARY));
        for root in ["modules-state", "yang-library"] {
            if has_library && inventory.entries.is_empty() {
                let reply = get(session, &format!(r#"<{root} xmlns="{LIBRARY}"/>"#))?;
                reply
                    .iter()
                    .flat_map(|it| it.select(&["data", root]))
                    .for_each(|it| inventory.add(it));
            }
        }
        if inventory.entries.is_empty() {
            // The hello is older than any module that this session has loaded.
            let filter =
                format!(r#"<netconf-state xmlns="{MONITORING}"><capabilities/></netconf-state>"#);
            let reply = get(session, &filter)?;
            let path = ["data", "netconf-state", "capabilities", "capability"];
            let now: Vec<_> =
                reply.iter().flat_map(|reply| reply.select(&path)).map(text).collect();
            let capabilities = if now.is_empty() { &session.capabilities } else { &now };
            inventory.entries =
                capabilities.iter().filter_map(|uri| Entry::advertised(uri)).collect();
        }
        Ok(inventory)
    }

    /// Reads either revision of the library (RFC 7895, RFC 8525).
    fn add(&mut self, parent: &Element) {
        for element in parent.children() {
            match element.name.as_str() {
                "module-set-id" | "content-id" => self.content_id = text(element),
                "module-set" => self.add(element),
                "module" | "import-only-module" | "submodule" => {
                    self.entries.extend(Entry::listed(element));
                    self.add(element);
                }
                _ => {}
            }
        }
    }

    pub fn implemented(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.is_implemented)
    }

    /// The revision that an import with no date means.
    pub fn revision_of(&self, name: &str) -> Option<&str> {
        let named = self.entries.iter().filter(|entry| entry.name == name);
        named.max_by_key(|entry| (entry.is_implemented, &entry.revision))?.revision.as_deref()
    }
}

/// `None` if the server refuses.
fn get(session: &Session, filter: &str) -> Result<Option<Message>> {
    match session.ask(&retrieval(None, &subtree_filter(filter))) {
        Err(Error::Refused(_)) => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn text(element: &Element) -> String {
    element.text().trim().to_owned()
}
