//! `load`, `upgrade` and `unload`, under access control.

use wasil_data::RequestResult;
use wasil_engine::Load;

use crate::principal::Principal;

impl Principal {
    /// Loads a module or bundle, and returns the module's revision.
    pub async fn load(&self, request: Load) -> RequestResult<Option<String>> {
        match request.bundle {
            true => self.authorize_rpc("wasil-system", "load-bundle")?,
            false => self.authorize_rpc("yuma-system", "load")?,
        }
        self.redacted(self.service.engine.load(self.requester(), request).await)
    }

    /// Swaps in the file that is there now, and returns the module's revision.
    pub async fn upgrade(&self, name: &str) -> RequestResult<Option<String>> {
        self.authorize_rpc("wasil-system", "upgrade")?;
        self.redacted(self.service.engine.upgrade(self.requester(), name).await)
    }

    pub async fn unload(&self, name: &str, is_bundle: bool) -> RequestResult {
        self.authorize_rpc("wasil-system", if is_bundle { "unload-bundle" } else { "unload" })?;
        self.redacted(self.service.engine.unload(self.requester(), name, is_bundle).await)
    }
}
