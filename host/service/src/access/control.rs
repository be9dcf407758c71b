//! The compiled rules of all users.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use wasil_data::{Node, Tree};
use wasil_instrumentation::SessionInfo;
use wasil_instrumentation::accounts::blocking;
use wasil_yang::{NodeId, Schema};

use super::permissions::Permissions;
use super::policy::{NACM, Policy};
use crate::config::{AccessConfig, AccessMode};

/// How many users' compiled rules are kept.
const CACHED_USERS: usize = 256;

/// What `/nacm` reports of refusals. The counters wrap, as `counter32` does.
#[derive(Debug, Default)]
pub(crate) struct Denials {
    pub operations: AtomicU32,
    pub writes: AtomicU32,
    pub notifications: AtomicU32,
}

pub(crate) struct AccessControl {
    config: AccessConfig,
    cache: Mutex<Option<CompiledRules>>,
    pub denials: Denials,
}

/// The permissions that follow from one version of the rules and the schema.
struct CompiledRules {
    schema: Arc<Schema>,
    nacm_id: Option<NodeId>,
    nacm: Option<Node>,
    /// By user name, with the external groups that they were compiled for.
    users: FxHashMap<String, (Vec<String>, Arc<Permissions>)>,
}

impl CompiledRules {
    fn new(schema: &Arc<Schema>, running: &Tree) -> Self {
        let nacm_id = schema.find(NACM).map(|node| node.id());
        let nacm = nacm_id.and_then(|id| running.child(id)).cloned();
        Self { schema: Arc::clone(schema), nacm_id, nacm, users: FxHashMap::default() }
    }

    fn is_for(&self, schema: &Arc<Schema>, running: &Tree) -> bool {
        Arc::ptr_eq(&self.schema, schema)
            && self.nacm_id.and_then(|id| running.child(id)) == self.nacm.as_ref()
    }
}

impl AccessControl {
    pub fn new(config: &AccessConfig) -> Self {
        Self { config: config.clone(), cache: Mutex::default(), denials: Denials::default() }
    }

    pub fn is_superuser(&self, user: &str) -> bool {
        self.config.superusers.iter().any(|name| name == user)
    }

    /// What a session may do with data in `schema`, under the rules in `running`.
    pub fn permissions(
        &self,
        schema: &Arc<Schema>,
        running: &Tree,
        session: &SessionInfo,
    ) -> Arc<Permissions> {
        let (user, groups) = (&session.user, &session.groups);
        let nacm = {
            let mut cache = self.cache.lock();
            cache.take_if(|it| !it.is_for(schema, running) || it.users.len() > CACHED_USERS);
            let compiled = cache.get_or_insert_with(|| CompiledRules::new(schema, running));
            match compiled.users.get(user) {
                Some((known, permissions)) if known == groups => return Arc::clone(permissions),
                _ => compiled.nacm.clone(),
            }
        };
        // There may be thousands of rules, so nobody waits for the cache meanwhile.
        let mode = self.config.mode;
        let read = || blocking(|| Policy::read(schema, nacm.as_ref(), mode, user, groups));
        let policy = if mode == AccessMode::Off || self.is_superuser(user) { None } else { read() };
        let permissions = Arc::new(Permissions::new(Arc::clone(schema), policy));
        if let Some(compiled) = self.cache.lock().as_mut().filter(|it| it.is_for(schema, running)) {
            compiled.users.insert(user.clone(), (groups.clone(), Arc::clone(&permissions)));
        }
        permissions
    }
}
