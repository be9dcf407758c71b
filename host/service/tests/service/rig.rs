//! A server with one small module, in a state directory of its own.

use std::sync::Arc;

use tempfile::TempDir;
use wasil_data::{Edit, ErrorTag, Operation, Parser, RequestResult};
use wasil_engine::{BootError, Engine};
use wasil_instrumentation::{Datastore, NoPlugins, Transport};
use wasil_service::{
    AccessConfig, AccessMode, Config, Login, Patch, Principal, Select, Service, Session,
};
use wasil_store::Store;

pub const SUPERUSER: &str = "admin";

const MODULE: &str = "module m {
    namespace urn:m;
    prefix m;
    leaf a { type string; }
    leaf b { type string; }
    leaf low { type uint8; must '. < 10'; }
    leaf dependent { when '/a'; type string; }
    leaf temperature { config false; type int8; }
    list port { key name; leaf name { type string; } leaf speed { type string; } }
}";

pub struct Rig {
    pub service: Service,
    pub engine: Engine,
    config: Config,
    folder: Arc<TempDir>,
}

impl Rig {
    pub async fn new() -> Self {
        Self::with(|_| {}).await
    }

    pub async fn with(adjust: impl FnOnce(&mut Config)) -> Self {
        Self::boot(folder(), adjust).await.unwrap()
    }

    pub async fn boot(
        folder: Arc<TempDir>,
        adjust: impl FnOnce(&mut Config),
    ) -> Result<Self, BootError> {
        let state_dir = folder.path().to_owned();
        let store = Store::open(wasil_store::Config { state_dir, ..Default::default() })?;
        let access = AccessConfig { mode: AccessMode::Off, superusers: vec![SUPERUSER.into()] };
        let mut config = Config { access, ..Config::default() };
        config.engine.modules = vec!["m".into()];
        adjust(&mut config);
        config.engine.modpath = vec![folder.path().join("yang")];
        let (service, engine) =
            Service::boot(config.clone(), Arc::new(store), Arc::new(NoPlugins)).await?;
        Ok(Self { service, engine, config, folder })
    }

    /// What another server finds in a copy of the state directory, as after a crash.
    pub async fn after_a_crash(&self) -> Self {
        let copy = folder();
        for file in ["journal.redb", "startup-cfg.xml"] {
            let _ = std::fs::copy(self.folder.path().join(file), copy.path().join(file));
        }
        Self::boot(copy, |config| *config = self.config.clone()).await.unwrap()
    }

    pub async fn session(&self) -> Session {
        self.service.open_session(login("user")).await.unwrap()
    }

    /// A datastore's content, with no namespaces.
    pub fn show(&self, datastore: Datastore) -> String {
        let data = self.engine.snapshot().data(datastore);
        let xml = wasil_data::xml::to_string(&data.schema, &data.tree, Default::default());
        xml.replace(r#" xmlns="urn:m""#, "")
    }
}

pub fn folder() -> Arc<TempDir> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("yang")).unwrap();
    std::fs::write(folder.path().join("yang/m.yang"), MODULE).unwrap();
    Arc::new(folder)
}

pub fn login(user: &str) -> Login {
    Login { user: user.into(), source_host: None, transport: Transport::Local }
}

pub fn xpath(select: &str) -> Select {
    Select::XPath { select: select.to_owned(), prefixes: Default::default() }
}

pub fn parse(user: &Principal, xml: &str) -> Edit {
    let netconf = wasil_data::ns::NETCONF;
    let text = format!(r#"<nc:config xmlns:nc="{netconf}" xmlns="urn:m">{xml}</nc:config>"#);
    Parser::new(&user.schema()).edit(&text).unwrap().strict().unwrap()
}

/// A patch that merges each of `edits` in turn.
pub fn patch(user: &Principal, target: Datastore, edits: &[&str]) -> Patch {
    let empty = Patch::new(target, user.schema());
    edits.iter().fold(empty, |patch, xml| patch.then(parse(user, xml), Operation::Merge))
}

pub async fn edit(user: &Principal, target: Datastore, xml: &str) -> RequestResult {
    user.patch(patch(user, target, &[xml])).await
}

/// Calls an rpc whose input has only leaves.
pub async fn invoke(user: &Principal, rpc: &str, input: &[(&str, &str)]) -> RequestResult {
    let schema = user.schema();
    let path = wasil_data::Path::parse(&schema, rpc).unwrap();
    let namespace = &schema.node(path.id()).module().namespace;
    let input_id = schema.node(path.id()).input().unwrap().id();
    let input_path = [&path[..], &[wasil_data::Step::new(input_id)]].concat();
    let leaves = input
        .iter()
        .map(|(name, value)| format!(r#"<{name} xmlns="{namespace}">{value}</{name}>"#));
    let input =
        Parser::new(&schema).under(&input_path).xml(&leaves.collect::<String>())?.strict()?;
    user.invoke(wasil_service::Invocation { path, input }).await.map(|reply| reply.replied())
}

pub fn tag<T>(result: RequestResult<T>) -> Option<ErrorTag> {
    result.err().map(|errors| errors[0].tag)
}
