//! Load and upgrade: a new schema, data that fits it and a new instance, as one transaction.

use std::sync::Arc;

use wasil_data::xml::Element;
use wasil_data::{Any, Operation, Parser, RpcError, Tree, ns, rebase};
use wasil_yang::Schema;

use super::fit::{add_factory_defaults, migrate};
use super::transition::Transition;
use super::{Modules, Staged};
use crate::providers::{Instance, Provider};
use crate::sil::{Phase, Purpose};
use crate::transaction::{Proposal, Run};
use crate::write::{Validity, Writer};
use crate::{Actor, Data, Datastore, Outcome, Snapshot};

/// A plugin's first instance, which is not in service yet.
type Newcomer<'a> = Option<(&'a Arc<Provider>, &'a Arc<Instance>)>;

/// Carries trees over from the published schema to the next.
struct Fitter<'a> {
    old: &'a Snapshot,
    schema: &'a Arc<Schema>,
    validity: &'a Validity,
    /// Whose migration to use. A load has none.
    migrator: Newcomer<'a>,
}

impl Writer {
    /// Puts `staged` into the module set, in place of any unit of its name. `config` is merged
    /// in the same transaction. After an error, everything is as it was.
    pub(crate) async fn install(
        &mut self,
        actor: Actor,
        staged: &Staged,
        config: Option<&Any>,
    ) -> Outcome {
        let (engine, old, unit) = (self.engine.clone(), self.snapshot(), &staged.unit);
        let replaced = old.modules.unit(unit.name()).filter(|it| it.name() == unit.name());
        old.modules.check_vacant(&old.schema, unit)?;
        let mut modules = old.modules.with(Arc::clone(unit));
        let schema = modules.compile(&old.schema)?;
        let validity = self.ledger.validity.for_schema(&schema);
        modules.vet(unit, validity.validator())?;
        if replaced.is_none() {
            unit.check_features(&schema)?;
        }

        let fitter = Fitter { old: &old, schema: &schema, validity: &validity, migrator: None };
        let carried = Data { schema: Arc::clone(&schema), tree: fitter.carry(&old.running).0 };
        let mut instance = None;
        if let (Some(provider), Some(plugin)) = (&unit.provider, &staged.plugin) {
            let make = async |host| plugin.instantiate(host).await;
            let made =
                Instance::init(&engine, &provider.authority, Some(carried.clone()), make).await;
            instance = Some(made.map_err(|fault| provider.error_in("init", fault))?);
        }
        let newcomer = unit.provider.as_ref().zip(instance.as_ref());
        let fitter = Fitter { migrator: newcomer.filter(|_| replaced.is_some()), ..fitter };

        let predecessor = replaced.and_then(|unit| unit.provider.as_ref());
        let _engaged = futures::future::OptionFuture::from(predecessor.map(|it| it.engage())).await;
        let outcome = async {
            let next = self.prepare(&actor, modules, &fitter, newcomer, config).await?;
            self.switch(actor, staged, carried, next, newcomer, predecessor).await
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
        actor: &Actor,
        modules: Modules,
        fitter: &Fitter<'_>,
        newcomer: Newcomer<'_>,
        config: Option<&Any>,
    ) -> Outcome<Transition> {
        let Fitter { old, schema, validity, .. } = *fitter;
        let fitted = fitter.fit(&old.running, Datastore::Running).await?;
        let mut running = fitted.clone();
        if let Some((provider, instance)) = newcomer {
            let data = Data { schema: Arc::clone(schema), tree: running };
            running = add_factory_defaults(provider, instance, &data).await?;
        }
        if let Some(config) = config {
            running = self.merge_config(actor, schema, &running, config)?;
        }
        let running = validity.settle(&fitted, &running, None)?;
        if running != fitted {
            self.check_writable(Datastore::Running, actor)?;
            let change = wasil_data::Diff::new(&fitted, &running);
            self.engine.locks.lock().check_partial(schema, &change, actor.session_id())?;
        }
        let checked = validity.check(&running)?;

        // Where another datastore would lack mandatory nodes, it gets what running got.
        let complete = |tree: Tree| match running == fitted || checked.check(&tree).is_ok() {
            true => tree,
            false => rebase(schema, &fitted, &running, &tree),
        };
        let mut startup = None;
        if let Some(tree) = &old.startup {
            startup = Some(complete(fitter.fit(tree, Datastore::Startup).await?));
        }
        let mut restore_point = None;
        if let Some(pending) = &self.ledger.pending {
            let before = fitter.fit(&pending.before, Datastore::Running).await?;
            restore_point = Some(rebase(schema, &fitted, &running, &before));
        }
        let candidate = fitter.follow(&running)?;
        let schema = Arc::clone(schema);
        Ok(Transition {
            modules,
            schema,
            running,
            validity: checked,
            candidate,
            startup,
            restore_point,
        })
    }

    fn merge_config(
        &self,
        actor: &Actor,
        schema: &Arc<Schema>,
        tree: &Tree,
        config: &Any,
    ) -> Outcome<Tree> {
        let document = match config {
            Any::Xml(content) => {
                let root = Element::new(ns::NETCONF, "config");
                content.children().cloned().fold(root, Element::with_child).to_string()
            }
            Any::Json(content) => content.to_string(),
        };
        let content = Parser::new(schema).config_only().file(document.as_bytes())?.strict()?;
        let edit = wasil_data::Edit::from(content);
        let merged = edit.apply(schema, tree, Operation::Merge)?;
        if let Some(session) = actor.session() {
            let snapshot = Snapshot {
                schema: Arc::clone(schema),
                running: tree.clone(),
                ..Snapshot::default()
            };
            self.engine.access.check_edit(&snapshot, session, &edit)?;
            self.engine.access.check_write(&snapshot, session, tree, &merged)?;
        }
        Ok(merged)
    }

    /// The transaction itself. The old instance is cleaned up only once the new one has validated
    /// the configuration; should the rest fail, its supervisor starts it again.
    async fn switch(
        &mut self,
        actor: Actor,
        staged: &Staged,
        current: Data,
        next: Transition,
        newcomer: Newcomer<'_>,
        predecessor: Option<&Arc<Provider>>,
    ) -> Outcome {
        let engine = self.engine.clone();
        let (target, purpose, proposed) = (Datastore::Running, Purpose::Load, next.running.clone());
        let change = (current.clone(), proposed.clone());
        let mut run = Run::new(
            &engine,
            Proposal { target, purpose, actor: actor.clone(), current, proposed },
        );
        run.leave_out_plugin(staged.unit.name());
        if let Some((provider, instance)) = newcomer {
            instance.host.preview(Some(run.transaction().proposed()));
            run.welcome(Arc::clone(provider), Arc::clone(instance));
        }
        let outcome = async {
            run.propose(&|_, tree| Ok(tree.clone())).await?;
            run.complete_phase(Phase::Validate).await?;
            staged.keep(&engine)?;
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
                self.publish_transition(actor, &staged.unit, next, change);
                instance.host.preview(None);
                engine.supervise(provider, Arc::clone(plugin), Ok(Arc::clone(instance)));
            } else {
                self.publish_transition(actor, &staged.unit, next, change);
            }
            if let Some(predecessor) = predecessor {
                predecessor.retire(staged.unit.provider.clone()).await;
            }
            engine.forward_checkpoints();
            Ok(())
        };
        let outcome = outcome.await;
        run.finish(outcome).await
    }
}

impl Fitter<'_> {
    /// What fits of a tree, and what does not.
    fn carry(&self, tree: &Tree) -> (Tree, Vec<RpcError>) {
        let carried = Parser::new(self.schema).config_only().carry(&self.old.schema, tree);
        (carried.value, carried.errors)
    }

    /// All of a tree, migrated if it has to be.
    async fn fit(&self, tree: &Tree, datastore: Datastore) -> Outcome<Tree> {
        let (carried, mut errors) = self.carry(tree);
        if let Some((provider, instance)) = self.migrator
            && (!errors.is_empty() || self.validity.check(&carried).is_err())
        {
            let old = Data { schema: Arc::clone(&self.old.schema), tree: tree.clone() };
            let carried = Data { schema: Arc::clone(self.schema), tree: carried.clone() };
            if let Some(migrated) = migrate(provider, instance, &old, &carried).await? {
                if datastore == Datastore::Startup {
                    self.validity.check(&migrated).map_err(|errors| unfit(datastore, errors))?;
                }
                self.check_others_kept(provider, tree)?;
                return Ok(migrated);
            }
        }
        if errors.is_empty() && datastore == Datastore::Startup && self.migrator.is_some() {
            errors = self.new_faults(tree, &carried);
        }
        if errors.is_empty() { Ok(carried) } else { Err(unfit(datastore, errors)) }
    }

    /// A migration mends its own modules' data, and must not hide the loss of another's.
    fn check_others_kept(&self, provider: &Provider, tree: &Tree) -> Outcome {
        let own =
            super::fit::Share::new(&self.old.schema, provider.modules().iter().map(String::as_str));
        let errors = self.carry(&own.replace(tree, &Tree::new())).1;
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    /// The constraints that a startup breaks in the new schema, unless it is empty and so will be
    /// given factory defaults.
    fn new_faults(&self, tree: &Tree, carried: &Tree) -> Vec<RpcError> {
        let faults = self.validity.check(carried).err().filter(|_| !tree.is_empty());
        faults.unwrap_or_default()
    }

    /// The candidate, once running has become `running`.
    fn follow(&self, running: &Tree) -> Outcome<Tree> {
        if !self.old.is_candidate_modified() {
            return Ok(running.clone());
        }
        let (base, expected) = self.carry(&self.old.running);
        let (candidate, mut errors) = self.carry(&self.old.candidate);
        errors.retain(|error| !expected.contains(error));
        match errors.is_empty() {
            true => Ok(rebase(self.schema, &base, running, &candidate)),
            false => Err(unfit(Datastore::Candidate, errors)),
        }
    }
}

fn unfit(datastore: Datastore, mut errors: Vec<RpcError>) -> Vec<RpcError> {
    for error in &mut errors {
        error.message = format!("{datastore} does not fit the new modules: {}", error.message);
    }
    errors
}
