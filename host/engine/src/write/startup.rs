//! The startup datastore, where the server has one.

use std::sync::Arc;

use wasil_data::{Diff, Tree};

use super::{Writer, store_error};
use crate::engine::blocking;
use crate::sil::Purpose;
use crate::{Actor, Datastore, Outcome, ServerEvent};

impl Writer {
    pub(super) async fn save_running(&self, actor: Actor) -> Outcome {
        self.store_startup(actor, self.snapshot().running.clone()).await
    }

    pub(super) async fn write_startup(&self, actor: Actor, tree: Tree) -> Outcome {
        self.check(&tree)?;
        self.store_startup(actor, tree).await
    }

    pub(super) async fn delete_startup(&self, actor: Actor) -> Outcome {
        self.check_writable(Datastore::Startup, &actor)?;
        self.store_startup(actor, Tree::new()).await
    }

    async fn store_startup(&self, by: Actor, tree: Tree) -> Outcome {
        // A crash during a confirmed commit has to boot into the configuration before it.
        self.check_not_pending()?;
        let old = self.snapshot();
        let mut run = self.begin(Datastore::Startup, Purpose::Edit, by.clone(), tree.clone());
        let outcome = async {
            run.call_startup_hooks().await?;
            blocking(|| self.engine.store.rewrite(&old.schema, &tree, None))
                .map_err(store_error)?;
            let diff = Diff::new(old.tree(Datastore::Startup), &tree);
            self.engine.publish(|snapshot| snapshot.startup = Some(tree));
            if !diff.is_empty() {
                let (datastore, schema) = (Datastore::Startup, Arc::clone(&old.schema));
                let plugins = Vec::new();
                self.engine.emit(ServerEvent::ConfigChange {
                    by,
                    plugins,
                    datastore,
                    schema,
                    diff,
                });
            }
            Ok(())
        };
        let outcome = outcome.await;
        run.finish(outcome).await?;
        self.engine.deliver_checkpoint().await;
        Ok(())
    }
}
