//! An engine with one small module, in a state directory of its own.

use std::sync::Arc;

use tempfile::TempDir;
use wasil_data::{ErrorTag, Parser, Path};
use wasil_engine::sil::NoPlugins;
use wasil_engine::{
    BootError, Config, Datastore, EditConfig, Engine, Inline, Login, Outcome, Session, Transport,
    access,
};
use wasil_store::Store;

const MODULE: &str = "module m {
    namespace urn:m;
    prefix m;
    leaf a { type string; }
    leaf b { type string; }
    leaf low { type uint8; must '. < 10'; }
    leaf dependent { when '/a'; type string; }
    list port { key name; leaf name { type string; } leaf speed { type string; } }
}";

pub struct Rig {
    pub engine: Engine,
    pub folder: Arc<TempDir>,
}

impl Rig {
    pub async fn new() -> Self {
        Self::with(Config::default()).await
    }

    pub async fn with(config: Config) -> Self {
        Self::boot(folder(), config).await.unwrap()
    }

    pub async fn boot(folder: Arc<TempDir>, config: Config) -> Result<Self, BootError> {
        let state_dir = folder.path().to_owned();
        let store = Store::open(wasil_store::Config { state_dir, ..Default::default() })?;
        let config = Config {
            modpath: vec![folder.path().join("yang")],
            modules: vec!["m".into()],
            access: access::Config { mode: access::Mode::Off, ..Default::default() },
            ..config
        };
        Ok(Self { engine: Engine::boot(config, store, Arc::new(NoPlugins)).await?, folder })
    }

    /// What another server finds in a copy of the state directory, as after a crash.
    pub async fn after_a_crash(&self) -> Self {
        let copy = folder();
        for file in ["journal.redb", "startup-cfg.xml"] {
            let _ = std::fs::copy(self.folder.path().join(file), copy.path().join(file));
        }
        Self::boot(copy, self.engine.config().clone()).await.unwrap()
    }

    pub async fn session(&self) -> Session {
        let login = Login { user: "user".into(), source_host: None, transport: Transport::Local };
        self.engine.open_session(login).await.unwrap()
    }

    /// A datastore's content, with no namespaces.
    pub fn show(&self, datastore: Datastore) -> String {
        let data = self.engine.snapshot().data(datastore);
        let xml = wasil_data::xml::to_string(&data.schema, &data.tree, Default::default());
        xml.replace(r#" xmlns="urn:m""#, "")
    }

    pub fn path(&self, text: &str) -> Path {
        Path::parse(&self.engine.snapshot().schema, text).unwrap()
    }
}

pub fn folder() -> Arc<TempDir> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("yang")).unwrap();
    std::fs::write(folder.path().join("yang/m.yang"), MODULE).unwrap();
    Arc::new(folder)
}

pub fn inline(session: &Session, xml: &str) -> Inline {
    let schema = Arc::clone(&session.engine().snapshot().schema);
    let netconf = wasil_data::ns::NETCONF;
    let text = format!(r#"<nc:config xmlns:nc="{netconf}" xmlns="urn:m">{xml}</nc:config>"#);
    let edit = Parser::new(&schema).edit(&text).unwrap().strict().unwrap();
    Inline { schema, edit }
}

pub async fn edit(session: &Session, target: Datastore, xml: &str) -> Outcome {
    session.edit_config(EditConfig::new(target, inline(session, xml))).await
}

pub fn tag<T>(outcome: Outcome<T>) -> Option<ErrorTag> {
    outcome.err().map(|errors| errors[0].tag)
}
