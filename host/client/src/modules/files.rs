//! The text of a server's modules: from the cache, from the server, or else from this machine.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use wasil_data::xml::push_element;
use wasil_yang::{Diagnostics, ModulePath, ModuleSet, Source};

use super::cache::{Cache, digest};
use super::inventory::{Inventory, MONITORING};
use crate::error::{Error, Result};
use crate::session::Session;

/// The most files that are fetched from one server.
const MAX_FILES: usize = 10_000;

/// For what the server cannot give.
#[derive(Clone)]
pub struct LocalModules {
    pub path: ModulePath,
    pub built_in: Vec<Source>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FileName {
    name: String,
    revision: Option<String>,
}

/// The files of one inventory. Each is read once.
#[derive(Clone)]
pub struct Files {
    pub inventory: Arc<Inventory>,
    pub cache: Cache,
    pub local: LocalModules,
    read: HashMap<FileName, Result<Source, Diagnostics>>,
    /// Those that the server did not give, each with the digest of what stands in for it.
    stand_ins: BTreeMap<FileName, Option<String>>,
}

/// Some modules, with all that they import and include.
#[derive(Default)]
pub struct Gathered {
    pub sources: Vec<Source>,
    /// The names of those that are not to be had, each with the reason.
    pub missing: Vec<(String, Diagnostics)>,
}

impl Files {
    pub fn new(inventory: Inventory, cache: Cache, local: LocalModules) -> Self {
        let (read, stand_ins) = Default::default();
        Self { inventory: inventory.into(), cache, local, read, stand_ins }
    }

    /// The implemented modules that have these names, or all. Without a session, it fails at a file
    /// that only the server has.
    pub fn gather(
        &mut self,
        session: Option<&Session>,
        names: Option<&BTreeSet<String>>,
    ) -> Result<Gathered> {
        let inventory = Arc::clone(&self.inventory);
        let mut pending: VecDeque<_> = inventory
            .implemented()
            .filter(|entry| names.is_none_or(|names| names.contains(&entry.name)))
            .map(|entry| FileName { name: entry.name.clone(), revision: entry.revision.clone() })
            .collect();
        let mut asked: HashSet<_> = pending.iter().cloned().collect();
        let mut gathered = Gathered::default();
        while let Some(file) = pending.pop_front().filter(|_| gathered.sources.len() < MAX_FILES) {
            let source = match self.obtain(session, &file)? {
                Ok(source) => source,
                Err(why) => {
                    gathered.missing.push((file.name, why));
                    continue;
                }
            };
            for (name, revision) in source.dependencies() {
                let revision = revision.or_else(|| inventory.revision_of(name));
                let file = FileName { name: name.into(), revision: revision.map(str::to_owned) };
                pending.extend(asked.insert(file.clone()).then_some(file));
            }
            gathered.sources.push(source);
        }
        Ok(gathered)
    }

    pub fn stand_ins(&self) -> Vec<(FileName, Option<String>)> {
        self.stand_ins.clone().into_iter().collect()
    }

    /// Whether the server still does not give these files, and the same stands in for each.
    pub fn still_has(
        &mut self,
        session: &Session,
        stand_ins: &[(FileName, Option<String>)],
    ) -> Result<bool> {
        for (file, _) in stand_ins {
            let _ = self.obtain(Some(session), file)?;
        }
        Ok(self.stand_ins() == stand_ins)
    }

    /// The outer error is the session's, and the inner one this module's.
    fn obtain(
        &mut self,
        session: Option<&Session>,
        file: &FileName,
    ) -> Result<Result<Source, Diagnostics>> {
        if let Some(known) = self.read.get(file) {
            return Ok(known.clone());
        }
        let outcome = match (self.cache.get(&file.name, file.revision.as_deref()), session) {
            (Some(source), _) => Ok(source),
            (None, Some(session)) => self.fetch(session, file)?,
            (None, None) => return Err(Error::usage(format!("{} is not cached", file.name))),
        };
        self.read.insert(file.clone(), outcome.clone());
        Ok(outcome)
    }

    fn fetch(&mut self, session: &Session, file: &FileName) -> Result<Result<Source, Diagnostics>> {
        let (name, revision) = (file.name.as_str(), file.revision.as_deref());
        let mut request = format!(r#"<get-schema xmlns="{MONITORING}">"#);
        push_element(&mut request, "identifier", name);
        revision.inspect(|revision| push_element(&mut request, "version", revision));
        let stand_in = match session.call(&(request + "</get-schema>")) {
            Ok(reply) => {
                let text: String = reply.select(&["data"]).iter().map(|data| data.text()).collect();
                match Source::parse(&format!("{name}.yang"), text) {
                    Ok(source) => {
                        self.cache.put(name, revision, &source);
                        return Ok(Ok(source));
                    }
                    faulty => faulty,
                }
            }
            Err(Error::Refused(_) | Error::Protocol(_)) => {
                let built_in = self.local.built_in.iter().find(|source| source.name() == name);
                let found = ModuleSet::new(self.local.path.clone()).find(name, revision);
                found.or_else(|faults| built_in.cloned().ok_or(faults))
            }
            Err(other) => return Err(other),
        };
        self.stand_ins.insert(file.clone(), stand_in.as_ref().ok().map(|it| digest(it.text())));
        Ok(stand_in)
    }
}
