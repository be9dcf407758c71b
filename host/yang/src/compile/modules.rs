//! Which modules are implemented, and the schema's record of each.

use std::sync::Arc;

use super::Compiler;
use super::link::{Binding, Unit};
use crate::syntax::split_prefix;
use crate::value::ModuleName;
use crate::{
    Annotation, Diagnostic, Feature, Features, Keyword, Module, ModuleId, NodeId, Schema, Statement,
};

/// The module and the name of RFC 7952's extension.
pub(super) const ANNOTATION: (&str, &str) = ("ietf-yang-metadata", "annotation");

impl<'a> Compiler<'a> {
    /// Drafts the nodes of every implemented module, then augments and deviates them.
    pub(super) fn expand_modules(&mut self) {
        self.implemented.extend(self.linked.requested());
        if self.set.implement_imports {
            self.units_by_rank().into_iter().for_each(|unit| self.implement(unit.id));
        }
        // Augments and deviations can bring leafrefs, and so further modules.
        let mut done = 0;
        while done < self.implemented.len() {
            let (mut augments, mut deviations) = (Vec::new(), Vec::new());
            while let Some(&unit) = self.implemented.get(done) {
                done += 1;
                let sources = unit.in_order();
                for statement in sources.iter().flat_map(|source| source.root().children()) {
                    match statement.keyword() {
                        Keyword::Augment => augments.push(statement),
                        Keyword::Deviation if self.may_apply(unit, statement) => {
                            deviations.push(statement)
                        }
                        _ => continue,
                    }
                    self.modules_in_path(statement).for_each(|module| self.implement(module));
                }
                for source in sources {
                    self.expand_top_level(source.root(), NodeId::ROOT);
                }
            }
            self.augment_all(augments);
            deviations.into_iter().for_each(|deviation| self.deviate(deviation));
        }
    }

    /// Whether the deviation is within what some carrier of its module was allowed.
    fn may_apply(&self, unit: &Unit, deviation: Statement<'a>) -> bool {
        let confined = self.set.confined.iter().filter(|(copy, _)| copy.has_text_of(unit.source()));
        let mut allowed = confined.map(|(_, modules)| modules).peekable();
        if unit.is_requested || !unit.is_carried || allowed.peek().is_none() {
            return true;
        }
        let target = self.modules_in_path(deviation).last();
        let target = self.linked.units.iter().find(|it| Some(it.id) == target);
        target.is_none_or(|target| {
            target.id == unit.id || allowed.any(|it| it.contains(target.source().name()))
        })
    }

    /// RFC 7950 section 5.6.5: what an implemented module's paths lead into is implemented too.
    pub(super) fn implement(&mut self, module: ModuleId) {
        if !self.implemented.iter().any(|unit| unit.id == module) {
            let best = self.units_by_rank().into_iter().find(|unit| unit.id == module);
            self.implemented.extend(best);
        }
    }

    /// By name, and within a name the revision that is to stand for it first.
    pub(super) fn units_by_rank(&self) -> Vec<&'a Unit> {
        let mut units: Vec<_> = self.linked.units.iter().collect();
        units.sort_by_cached_key(|unit| {
            let source = unit.source();
            (
                source.name(),
                !unit.is_requested,
                unit.is_carried,
                self.set.last_resorts.iter().any(|it| it.has_text_of(source)),
                std::cmp::Reverse(source.revision()),
            )
        });
        units
    }

    fn modules_in_path(
        &self,
        statement: Statement<'a>,
    ) -> impl Iterator<Item = ModuleId> + use<'a> {
        let linked = self.linked;
        statement.text().split('/').skip(1).filter_map(move |step| {
            match linked.binding(statement, split_prefix(step.trim()).0) {
                Binding::Unit(unit) => Some(unit.id),
                _ => None,
            }
        })
    }

    pub(super) fn describe_modules(&mut self, schema: &mut Schema) {
        schema.modules.reserve_exact(self.linked.units.len());
        for unit in self.units_by_rank() {
            let module = self.describe(unit);
            if schema.get_module(unit.id).is_none() {
                self.claim_namespace(schema, unit, &module);
                let slots = &mut schema.module_slots;
                slots.resize(slots.len().max(unit.id.index() + 1), None);
                slots[unit.id.index()] = Some(schema.modules.len());
            }
            if !schema.modules().any(|it| it.id == module.id && it.revision == module.revision) {
                schema.modules.push(module);
            }
        }
        let deviations: Vec<_> = schema
            .modules()
            .flat_map(|module| module.deviates.iter().map(|&target| (module.id, target)))
            .collect();
        for module in schema.modules.iter_mut().filter(|module| module.implemented) {
            let own = deviations.iter().filter(|&&(_, target)| target == module.id);
            module.deviated_by = own.map(|&(deviating, _)| deviating).collect();
        }
    }

    fn claim_namespace(&mut self, schema: &mut Schema, unit: &'a Unit, module: &Module) {
        let owner = *schema.namespaces.entry(module.namespace.clone()).or_insert(unit.id);
        if owner != unit.id
            && let Some(statement) = unit.source().root().find(Keyword::Namespace)
        {
            let other = &schema.module(owner).name;
            let message = format!("`{}` and `{other}` have the same namespace", module.name);
            self.report.error(statement, message);
        }
    }

    fn describe(&mut self, unit: &'a Unit) -> Module {
        let source = unit.source();
        let implemented = self.implemented.iter().any(|&it| std::ptr::eq(it, unit));
        let all = |keyword| unit.body().filter(move |it| it.keyword() == keyword);
        let others = |modules: &mut dyn Iterator<Item = ModuleId>| {
            let mut modules: Vec<_> = modules.filter(|&module| module != unit.id).collect();
            modules.sort();
            modules.dedup();
            modules
        };
        let targets = |keyword| all(keyword).filter(move |_| implemented);
        let bindings = unit.sources.iter().flat_map(|source| self.linked.bindings(source));
        let names = ModuleName {
            id: unit.id,
            name: source.name().into(),
            prefix: source.root().value_of(Keyword::Prefix).unwrap_or_default().into(),
            namespace: source.namespace().unwrap_or_default().into(),
        };
        let mut annotations = self.yuma_metadata(unit);
        annotations.extend(all(Keyword::Prefixed).filter_map(|it| self.annotation(it)));
        Module {
            id: unit.id,
            name: names.name.clone(),
            namespace: names.namespace.as_ref().into(),
            prefix: names.prefix.clone(),
            revision: source.revision().map(Into::into),
            implemented,
            imports: others(&mut bindings.map(|(_, imported)| imported.id)),
            augments: others(
                &mut targets(Keyword::Augment).flat_map(|it| self.modules_in_path(it)),
            ),
            deviates: others(
                &mut targets(Keyword::Deviation).filter_map(|it| self.modules_in_path(it).last()),
            ),
            deviated_by: Vec::new(),
            typedefs: Vec::new(),
            features: self.describe_features(unit),
            annotations,
            extensions: all(Keyword::Prefixed).filter_map(|it| self.extension(it)).collect(),
            sources: unit.sources.clone(),
            names: Arc::new(names),
        }
    }

    fn describe_features(&mut self, unit: &'a Unit) -> Vec<Feature> {
        let defined = || unit.body().filter(|it| it.keyword() == Keyword::Feature);
        let module = unit.source().name();
        if unit.is_requested
            && let Some(Features::Only(names) | Features::AllExcept(names)) =
                self.set.features.get(module)
        {
            for name in names.iter().filter(|name| !defined().any(|it| it.text() == *name)) {
                let fault = Diagnostic::error(format!("`{module}` has no feature `{name}`"));
                self.report.add(fault.suggest(name, defined().map(Statement::text)));
            }
        }
        let describe = |feature: Statement<'a>| Feature {
            name: feature.text().into(),
            enabled: self.is_feature_enabled(feature),
            statement: feature.keep(),
        };
        defined().map(describe).collect()
    }

    /// RFC 7952 section 3.
    fn annotation(&mut self, statement: Statement<'a>) -> Option<Annotation> {
        if self.extension_name(statement)? != ANNOTATION {
            return None;
        }
        let Some(ty) = statement.find(Keyword::Type) else {
            self.report.error(statement, "an annotation needs a `type`");
            return None;
        };
        let ty = Arc::clone(&self.compile_type(ty)?.ty);
        self.is_enabled(statement).then(|| Annotation {
            module: self.linked.unit_of(statement).id,
            name: statement.text().into(),
            ty,
            statement: statement.keep(),
        })
    }
}
