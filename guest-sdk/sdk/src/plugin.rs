use crate::{Error, Registrar, Result, Tree};

/// A plugin's state and life: `init`, the configuration as `load` edits, `start`, and at last
/// `cleanup`. After a failure the server makes a new instance, which goes through all of it again.
pub trait Plugin: Sized + 'static {
    /// Registers the handlers and makes the state, before the configuration loads.
    fn init(on: &mut Registrar<'_, Self>) -> Result<Self>;

    /// The top-level nodes that the plugin's modules start with when they have no configuration.
    fn factory_defaults(&mut self) -> Result<Tree> {
        Ok(Tree::new())
    }

    /// Runs after the configuration has loaded.
    fn start(&mut self) -> Result {
        Ok(())
    }

    /// Runs at unload, upgrade and shutdown, but not after a trap.
    fn cleanup(&mut self) {}

    /// Rewrites data that an earlier revision stored and that no longer fits.
    fn migrate(&mut self, migration: Migration) -> Result<Tree> {
        Err(Error::not_supported(format!("the plugin has no migration for {}", migration.module)))
    }
}

/// The data of one datastore, as an earlier revision of a module left it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Migration {
    /// The module whose revision changes.
    pub module: String,
    /// The revision that `data` fits.
    pub old_revision: Option<String>,
    /// The module's nodes, from the top level down.
    pub data: Tree,
}

/// Makes a [`Plugin`] the crate's component.
///
/// It also declares `mod yang`, the code that `wasil-build` generated, and embeds the manifest and
/// the YANG files.
#[macro_export]
macro_rules! plugin {
    ($plugin:ty) => {
        /// Typed code for the plugin's YANG.
        #[allow(clippy::all, clippy::pedantic, missing_docs, rustdoc::all)]
        pub mod yang {
            include!(concat!(env!("OUT_DIR"), "/yang.rs"));
        }

        const _: () = {
            type Component = $crate::__private::Component<$plugin>;

            #[cfg(target_family = "wasm")]
            include!(concat!(env!("OUT_DIR"), "/sections.rs"));

            #[cfg(target_family = "wasm")]
            $crate::__private::bindings::__export_plugin!(
                Component with_types_in $crate::__private::bindings
            );

            // Nothing is exported on the host, where the plugin would otherwise be dead code.
            Component::is_used();
        };
    };
}
