//! Looking up the links of a transaction, without running `ip` for each of a thousand.

use std::collections::BTreeMap;

use wasil_sdk::{Phase, Result};

use crate::ip::Link;

/// How many links are read one by one before all are read at once.
const SINGLE_READS: usize = 8;

/// Reading all links costs about one more single read for each so many of them.
const LINKS_PER_SINGLE_READ: usize = 16;

/// What one phase of one transaction knows of the links.
#[derive(Default)]
pub struct Survey {
    phase: Option<(u64, Phase)>,
    /// All links, once they have been read. One that may have changed since is none.
    links: Option<BTreeMap<String, Option<Link>>>,
    /// The links that run over each link.
    higher: BTreeMap<String, Vec<String>>,
    single_reads: usize,
}

impl Survey {
    /// Forgets what another phase has read.
    pub fn enter(&mut self, transaction: u64, phase: Phase) {
        if self.phase != Some((transaction, phase)) {
            *self = Self { phase: Some((transaction, phase)), ..Self::default() };
        }
    }

    /// The link as it is now. It may then be changed, and those that run over it with it.
    pub fn take(&mut self, name: &str) -> Result<Option<Link>> {
        let known = self.links.as_ref().map_or(0, BTreeMap::len);
        if self.single_reads >= SINGLE_READS + known / LINKS_PER_SINGLE_READ {
            self.read_all()?;
        }
        let link = match self.links.as_mut().map(|links| links.get_mut(name).map(Option::take)) {
            Some(None) => None,
            Some(Some(Some(link))) => Some(link),
            Some(Some(None)) | None => {
                self.single_reads += 1;
                Link::named(name)?
            }
        };
        let mut pending = vec![name.to_owned()];
        while let Some(name) = pending.pop() {
            if let Some(link) = self.links.as_mut().and_then(|links| links.get_mut(&name)) {
                *link = None;
            }
            pending.extend(self.higher.remove(&name).unwrap_or_default());
        }
        Ok(link)
    }

    fn read_all(&mut self) -> Result {
        let links = Link::all()?;
        (self.higher, self.single_reads) = Default::default();
        for link in &links {
            if let Some(lower) = link.lower() {
                self.higher.entry(lower.to_owned()).or_default().push(link.name.clone());
            }
            self.higher.entry(link.name.clone()).or_default().extend(link.master.clone());
        }
        self.links = Some(links.into_iter().map(|link| (link.name.clone(), Some(link))).collect());
        Ok(())
    }
}
