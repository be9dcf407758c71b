//! The server as sub-agents come into it.

use std::net::IpAddr;
use std::sync::Arc;

use async_trait::async_trait;
use tokio::sync::watch;
use wasil_data::{RpcError, Tree};
use wasil_datastore::SessionEnd;
use wasil_engine::{Engine, Load};
use wasil_instrumentation::{
    Attachment, Datastore, KnownSubagent, LoadedModules, MakeInstance, PluginKind, SubagentGateway,
    Transport,
};
use wasil_yang::Schema;

use crate::principal::Login;
use crate::service::Service;

/// What sub-agents may do is decided by their grants, and not by access rules.
pub struct Gateway {
    pub service: Service,
    pub engine: Engine,
}

#[async_trait]
impl SubagentGateway for Gateway {
    fn datastores(&self) -> (Arc<Schema>, Vec<(Datastore, Tree)>) {
        let snapshot = self.engine.snapshot();
        let present = Datastore::ALL.into_iter().filter(|it| self.engine.config().has(*it));
        (Arc::clone(&snapshot.schema), present.map(|it| (it, snapshot.tree(it).clone())).collect())
    }

    fn modules(&self) -> LoadedModules {
        let snapshot = self.engine.snapshot();
        let owned = |(name, modules): (&str, Vec<&str>)| {
            (name.to_owned(), modules.into_iter().map(str::to_owned).collect())
        };
        LoadedModules {
            schema: Arc::clone(&snapshot.schema),
            names: snapshot.modules.loaded().map(str::to_owned).collect(),
            bundles: snapshot.modules.bundles().map(owned).collect(),
        }
    }

    fn subagents(&self) -> Vec<KnownSubagent> {
        let routes = &self.engine.snapshot().routes;
        let subagents = routes.providers().iter().filter(|it| it.kind() == PluginKind::Subagent);
        subagents
            .map(|it| KnownSubagent {
                name: it.name().to_owned(),
                modules: it.modules().to_vec(),
                ignores_edits: it.ignores_edits(),
            })
            .collect()
    }

    fn watch(&self) -> watch::Receiver<()> {
        self.engine.watch_snapshots()
    }

    async fn attach(&self, attachment: Attachment, make: MakeInstance) -> Result<(), RpcError> {
        self.engine.attach(attachment, make).await
    }

    async fn expect(&self, subagent: KnownSubagent) -> Result<(), RpcError> {
        self.engine.expect_subagent(subagent).await
    }

    async fn load(
        &self,
        user: &str,
        source_host: Option<IpAddr>,
        module: &str,
        revision: Option<String>,
    ) -> Result<(), RpcError> {
        let transport = if source_host.is_some() { Transport::Ssh } else { Transport::Local };
        let session = self
            .service
            .open_session(Login { user: user.to_owned(), source_host, transport })
            .await?;
        let loaded =
            self.engine.load(session.requester(), Load { revision, ..Load::module(module) }).await;
        session.close(SessionEnd::Closed).await;
        session.redacted(loaded).err().into_iter().flatten().next().map_or(Ok(()), Err)
    }
}
