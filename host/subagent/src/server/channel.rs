//! Sending to a sub-agent, which must first know the schema and the trees that a message is about.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::{sleep, timeout};
use wasil_data::Tree;
use wasil_instrumentation::Host;
use wasil_yang::{Module, Schema};

use super::Shared;
use super::config::Permit;
use super::mirror::Mirror;
use crate::link::Link;
use crate::wire::Xml;
use crate::wire::schema::Slot;

const PING_PERIOD: Duration = Duration::from_secs(2);
/// How many of the schemas that it was told of a sub-agent may still ask for.
const KEPT_SCHEMAS: usize = 4;
const BYTES_PER_NODE: usize = 64;

pub(super) struct Channel {
    pub server: Arc<Shared>,
    pub permit: Permit,
    pub link: Link,
    told: Mutex<Told>,
    /// How many requests with a deadline of their own are waiting for their response.
    busy: AtomicUsize,
    /// The bytes of mirror that were sent since the last such request.
    mirrored: AtomicUsize,
}

#[derive(Default)]
struct Told {
    /// The newest first.
    schemas: VecDeque<Arc<Schema>>,
    mirror: Option<(Host, Mirror)>,
}

/// While this lives, a ping may go unanswered: a sub-agent need do only one thing at a time.
pub(super) struct Busy<'a>(&'a AtomicUsize);

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Channel {
    pub fn new(server: Arc<Shared>, permit: Permit, link: Link) -> Self {
        let (told, busy, mirrored) = Default::default();
        Self { server, permit, link, told, busy, mirrored }
    }

    /// Brings the sub-agent up to date, and then sends with nothing in between.
    pub fn send<T>(
        &self,
        schema: Option<&Arc<Schema>>,
        trees: impl IntoIterator<Item = (Slot, Slot, Tree)>,
        send: impl FnOnce(&Link) -> T,
    ) -> T {
        let mut told = self.told.lock();
        let (latest, datastores) = self.server.gateway.datastores();
        let schema = schema.unwrap_or(&latest);
        self.announce(&mut told, schema);
        if let Some((host, mirror)) = &mut told.mirror {
            let datastores = datastores.into_iter().map(|(it, tree)| (it.into(), it.into(), tree));
            let update = mirror.update(schema, &host.visibility(schema), datastores.chain(trees));
            if let Some(update) = update {
                self.mirrored.fetch_add(update.size(), Ordering::Relaxed);
                self.link.event(update);
            }
        }
        send(&self.link)
    }

    /// Tells of the latest snapshot.
    pub fn refresh(&self) {
        self.send(None, [], |_| {});
    }

    /// From now on, mirrors what `host` may see; or with `None`, nothing.
    pub fn set_mirror(&self, host: Option<Host>) {
        self.told.lock().mirror = host.map(|host| (host, Mirror::default()));
    }

    /// Frees the trees of a transaction at both ends.
    pub fn release(&self, message: Xml) {
        self.refresh();
        if let Some((_, mirror)) = &mut self.told.lock().mirror {
            mirror.end_transaction();
            self.link.event(message);
        }
    }

    pub fn config_response(&self) -> Xml {
        let modules = self.server.gateway.modules();
        let mut told = self.told.lock();
        self.announce(&mut told, &modules.schema);
        Xml::of("config-response", |xml| {
            let bundles = modules.bundles.iter();
            let allowed =
                bundles.filter(|(_, modules)| modules.iter().all(|it| self.permit.allows(it)));
            xml.leaves("bundle", allowed.map(|(name, _)| name));
            let loaded = modules.names.iter().filter(|name| self.permit.allows(name));
            xml.leaves(
                "module",
                loaded.filter_map(|name| modules.schema.module_by_name(name)).map(spec),
            );
            xml.leaf("w:schema-id", self.server.schema_id(&modules.schema));
        })
    }

    pub fn schema(&self, id: u64) -> Option<Arc<Schema>> {
        self.told.lock().schemas.iter().find(|it| self.server.schema_id(it) == id).cloned()
    }

    fn announce(&self, told: &mut Told, schema: &Arc<Schema>) {
        match told.schemas.front() {
            Some(last) if Arc::ptr_eq(last, schema) => return,
            Some(last) => {
                let [old, new] = [last, schema].map(|schema| -> BTreeSet<_> {
                    schema
                        .implemented_modules()
                        .filter(|it| self.permit.allows(&it.name))
                        .map(spec)
                        .collect()
                });
                let (gone, come) = (&old - &new, &new - &old);
                let event = |is_load: bool, modules: &BTreeSet<String>| {
                    self.link.event(Xml::of("load-event", |xml| {
                        xml.leaf("load", is_load);
                        xml.leaves("module", modules);
                        xml.leaf("w:schema-id", self.server.schema_id(schema));
                    }));
                };
                if !gone.is_empty() {
                    event(false, &gone);
                }
                if gone.is_empty() || !come.is_empty() {
                    event(true, &come);
                }
            }
            None => {}
        }
        told.schemas.push_front(Arc::clone(schema));
        told.schemas.truncate(KEPT_SCHEMAS);
        if let Some((_, mirror)) = &mut told.mirror {
            *mirror = Mirror::default();
        }
    }

    /// About how many nodes the sub-agent may have to take in before it comes to the latest request.
    pub fn take_mirrored_nodes(&self) -> u64 {
        (self.mirrored.swap(0, Ordering::Relaxed) / BYTES_PER_NODE) as u64
    }

    pub fn busy(&self) -> Busy<'_> {
        self.busy.fetch_add(1, Ordering::Relaxed);
        Busy(&self.busy)
    }

    /// Closes the link when the sub-agent stops answering. Any answer will do, also an error.
    pub async fn watch(&self) {
        let deadline = self.permit.limits.deadline;
        while !self.link.is_closed() {
            sleep(PING_PERIOD.min(deadline)).await;
            let mut ping = self.link.request(Xml::empty("w:ping"));
            while timeout(deadline, ping.response()).await.is_err() {
                if self.busy.load(Ordering::Relaxed) == 0 {
                    self.link.close(overdue(deadline));
                }
            }
        }
    }
}

pub(super) fn overdue(deadline: Duration) -> String {
    let rounded = Duration::from_millis(deadline.as_millis().try_into().unwrap_or(u64::MAX));
    format!("it did not answer within its deadline of {}", humantime::format_duration(rounded))
}

/// `NAME@REVISION`.
fn spec(module: &Module) -> String {
    match &module.revision {
        Some(revision) => format!("{}@{revision}", module.name),
        None => module.name.to_string(),
    }
}
