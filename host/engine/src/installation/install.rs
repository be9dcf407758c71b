//! Load and upgrade: a new schema, data that fits it and a new instance, as one transaction.

use std::sync::Arc;

use futures::future::OptionFuture;
use wasil_data::xml::Element;
use wasil_data::{Any, Diff, Edit, Operation, Parser, RequestResult, Tree, ns, rebase};
use wasil_instrumentation::{Data, Datastore, Phase, Proposal, Purpose};
use wasil_yang::Schema;

use super::carry::{DataCarrier, Newcomer, unfit};
use super::transition::NextModules;
use crate::backend::new_instance;
use crate::module_data::add_factory_defaults;
use crate::module_set::{Admitted, Modules};
use crate::providers::Provider;
use crate::staging::StagedUnit;
use crate::supervision::supervise;
use crate::system_role::forward_checkpoints;
use crate::transaction::TransactionRun;
use crate::writer::Writer;

impl Writer {
    /// Puts `staged` into the module set, in place of any unit of its name. `config` is merged
    /// in the same transaction. After an error, everything is as it was.
    pub(crate) async fn install(
        &mut self,
        staged: &StagedUnit,
        config: Option<&Any>,
    ) -> RequestResult {
        self.install_admitted(staged, None, config).await
    }

    /// Like [`install`](Self::install). It uses `admitted` unless the modules have changed since.
    pub(crate) async fn install_admitted(
        &mut self,
        staged: &StagedUnit,
        admitted: Option<Admitted>,
        config: Option<&Any>,
    ) -> RequestResult {
        let (shared, old, unit) = (Arc::clone(&self.shared), self.snapshot(), &staged.unit);
        let replaced = old.modules.unit(unit.name()).filter(|it| it.name() == unit.name());
        let Admitted { modules, validator, .. } = match admitted {
            Some(admitted) if admitted.made_from == old.modules.id => admitted,
            _ => old.modules.admit(&old.schema, unit)?,
        };
        let schema = Arc::clone(validator.schema());
        let validity = old.validity.with_validator(validator);

        let carrier =
            DataCarrier { old: &old, schema: &schema, validity: &validity, migrator: None };
        let carried = Data { schema: Arc::clone(&schema), tree: carrier.carry(&old.running).0 };
        let mut instance = None;
        if let (Some(provider), Some(plugin)) = (&unit.provider, &staged.plugin) {
            let make = async |host| plugin.instantiate(host).await;
            let made =
                new_instance(&shared, &provider.authority, Some(carried.clone()), make).await;
            instance = Some(made.map_err(|fault| provider.error_in("init", fault))?);
        }
        let newcomer = unit.provider.as_ref().zip(instance.as_ref());
        let carrier = DataCarrier { migrator: newcomer.filter(|_| replaced.is_some()), ..carrier };

        let predecessor = replaced.and_then(|unit| unit.provider.as_ref());
        let _engaged = OptionFuture::from(predecessor.map(|it| it.engage())).await;
        let outcome = async {
            let next = self.prepare(modules, &carrier, newcomer, config).await?;
            self.switch(staged, carried, next, newcomer, predecessor).await
        };
        let outcome = outcome.await;
        if let (Err(_), Some(instance)) = (&outcome, &instance) {
            instance.retire().await;
        }
        outcome
    }

    /// Works out what every datastore will hold. Nothing is changed yet.
    async fn prepare(
        &self,
        modules: Modules,
        carrier: &DataCarrier<'_>,
        newcomer: Newcomer<'_>,
        config: Option<&Any>,
    ) -> RequestResult<NextModules> {
        let DataCarrier { old, schema, validity, .. } = *carrier;
        let fitted = carrier.fit(&old.running, Datastore::Running).await?;
        let mut running = fitted.clone();
        if let Some((provider, instance)) = newcomer {
            let data = Data { schema: Arc::clone(schema), tree: running };
            running = add_factory_defaults(provider, instance, &data).await?;
        }
        if let Some(config) = config {
            running = self.merge_config(schema, &running, config)?;
        }
        let running = validity.settle(&fitted, &running, None)?;
        if running != fitted {
            self.check_writable(Datastore::Running)?;
            let change = Diff::new(&fitted, &running);
            old.locks.partial.check(schema, &change, self.actor().session_id())?;
        }
        let name_plugins = |errors| modules.name_plugins(schema, errors);
        let checked = self.compute(|| validity.check(&running))?.map_err(name_plugins)?;

        let mut startup = None;
        if let Some(tree) = &old.startup {
            let mut tree = carrier.fit(tree, Datastore::Startup).await?;
            // Where it would lack mandatory nodes, it gets what running got.
            if running != fitted && checked.check(&tree).is_err() {
                tree = rebase(schema, &fitted, &running, &tree);
            }
            if !tree.is_empty() {
                checked.check(&tree).map_err(|it| unfit(Datastore::Startup, name_plugins(it)))?;
            }
            startup = Some(tree);
        }
        let mut restore_point = None;
        if let Some(pending) = self.state.pending() {
            let before = carrier.fit(&pending.before, Datastore::Running).await?;
            restore_point = Some(rebase(schema, &fitted, &running, &before));
        }
        let candidate = carrier.follow(&running)?;
        let schema = Arc::clone(schema);
        Ok(NextModules {
            modules,
            schema,
            running,
            validity: checked,
            candidate,
            startup,
            restore_point,
        })
    }

    fn merge_config(&self, schema: &Arc<Schema>, tree: &Tree, config: &Any) -> RequestResult<Tree> {
        let document = match config {
            Any::Xml(content) => {
                let root = Element::new(ns::NETCONF, "config");
                content.children().cloned().fold(root, Element::with_child).to_string()
            }
            Any::Json(content) => content.to_string(),
        };
        let content = Parser::new(schema).config_only().file(document.as_bytes())?.strict()?;
        let edit = Edit::from(content);
        let merged = edit.apply(schema, tree, Operation::Merge)?;
        if let Some(rules) = &self.requester.rules {
            let running = Data { schema: Arc::clone(schema), tree: tree.clone() };
            rules.check_edit(&running, &edit)?;
            rules.check_change(&running, tree, &merged)?;
        }
        Ok(self.compute(|| wasil_instrumentation::hash_new_passwords(schema, tree, &merged))??)
    }

    /// The transaction itself. The old instance is cleaned up only once the new one has validated
    /// the configuration; should the rest fail, its supervisor starts it again.
    async fn switch(
        &mut self,
        staged: &StagedUnit,
        current: Data,
        next: NextModules,
        newcomer: Newcomer<'_>,
        predecessor: Option<&Arc<Provider>>,
    ) -> RequestResult {
        let (shared, actor) = (Arc::clone(&self.shared), self.actor().clone());
        let (target, purpose, proposed) = (Datastore::Running, Purpose::Load, next.running.clone());
        let mut run =
            TransactionRun::new(&shared, Proposal { target, purpose, actor, current, proposed });
        run.leave_out_plugin(staged.unit.name());
        if let Some((provider, instance)) = newcomer {
            instance.host.preview(Some(run.transaction().proposed()));
            let running = run.transaction().proposed();
            TransactionRun::undo_edits_in_doubt(&shared, &running, provider, instance).await;
            run.welcome(Arc::clone(provider), Arc::clone(instance));
        }
        let outcome = async {
            run.propose(&|_, tree| Ok(tree.clone())).await?;
            run.complete_phase(Phase::Validate).await?;
            staged.keep(&shared)?;
            if let Some(predecessor) = predecessor {
                predecessor.suspend().await;
            }
            run.put_into_effect().await?;
            if let Some((provider, instance)) = newcomer {
                instance.calls.start().await.map_err(|fault| provider.error_in("start", fault))?;
            }
            self.save_transition(&next)?;

            if let (Some((provider, instance)), Some(plugin)) = (newcomer, &staged.plugin) {
                provider.await_publication(instance);
                self.publish_transition(&staged.unit, next, &run);
                instance.host.preview(None);
                supervise(&shared, provider, Arc::clone(plugin), Ok(Arc::clone(instance)));
            } else {
                self.publish_transition(&staged.unit, next, &run);
            }
            if let Some(predecessor) = predecessor {
                predecessor.retire(staged.unit.provider.clone()).await;
            }
            forward_checkpoints(&shared);
            Ok(())
        };
        let outcome = outcome.await;
        run.finish(outcome).await
    }
}
