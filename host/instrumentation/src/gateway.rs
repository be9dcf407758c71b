//! What the server's end of the sub-agent protocol needs of the server.

use std::net::IpAddr;
use std::sync::Arc;

use async_trait::async_trait;
use tokio::sync::watch;
use wasil_data::{RpcError, Tree};
use wasil_yang::Schema;

use crate::data::Datastore;
use crate::host::Host;
use crate::instrumentation::Instrumentation;
use crate::loader::Profile;

/// A sub-agent that has been allowed to connect.
#[derive(Clone, Debug)]
pub struct Attachment {
    pub name: String,
    /// The loaded modules that it implements. Others may implement them too.
    pub modules: Vec<String>,
    pub profile: Profile,
}

/// What a server remembers of a sub-agent, also while that is away.
#[derive(Clone, Debug)]
pub struct KnownSubagent {
    pub name: String,
    pub modules: Vec<String>,
    /// Whether it last registered for no part in transactions, which then need not wait for it.
    pub ignores_edits: bool,
}

/// Makes a sub-agent's instance, given the host that it is to call.
pub type MakeInstance = Box<dyn FnOnce(Host) -> Arc<dyn Instrumentation> + Send>;

/// What has been loaded into a server, all from one moment.
pub struct LoadedModules {
    pub schema: Arc<Schema>,
    /// The modules, in the order in which they were loaded.
    pub names: Vec<String>,
    /// Each bundle's name and modules.
    pub bundles: Vec<(String, Vec<String>)>,
}

/// The way by which sub-agents come into a server.
#[async_trait]
pub trait SubagentGateway: Send + Sync {
    /// The schema and each datastore that the server has, all from one moment.
    fn datastores(&self) -> (Arc<Schema>, Vec<(Datastore, Tree)>);

    fn modules(&self) -> LoadedModules;

    /// Each sub-agent that is connected or waited for.
    fn subagents(&self) -> Vec<KnownSubagent>;

    /// Changes whenever the answer of one of the methods above may have.
    fn watch(&self) -> watch::Receiver<()>;

    /// Puts a sub-agent into service, in place of any of its name.
    async fn attach(&self, attachment: Attachment, make: MakeInstance) -> Result<(), RpcError>;

    /// Lists a sub-agent that is away, such as one that served before the server restarted.
    async fn expect(&self, subagent: KnownSubagent) -> Result<(), RpcError>;

    /// Loads a module that the sub-agent of `user` has been permitted.
    async fn load(
        &self,
        user: &str,
        source_host: Option<IpAddr>,
        module: &str,
        revision: Option<String>,
    ) -> Result<(), RpcError>;
}
