//! Modules, and what they define besides nodes.

use std::sync::Arc;

use compact_str::CompactString;
use thin_vec::ThinVec;

use super::Extension;
use crate::value::{self, ModuleName, Type};
use crate::{IdentityId, KeptStatement, Keyword, ModuleId, Source, Statement};

/// One revision of a module, with its submodules.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Module {
    pub id: ModuleId,
    pub name: CompactString,
    pub namespace: CompactString,
    /// The prefix that it gives itself. Two modules may have the same.
    pub prefix: CompactString,
    pub revision: Option<CompactString>,
    /// Whether its nodes, augments and deviations are in the schema: because it was asked for, or
    /// because an implemented module augments it, deviates it or has a leafref into it.
    pub implemented: bool,
    pub features: Vec<Feature>,
    /// What it and its submodules import.
    pub imports: Vec<ModuleId>,
    /// The other modules whose nodes it augments.
    pub augments: Vec<ModuleId>,
    /// The other modules whose nodes it deviates.
    pub deviates: Vec<ModuleId>,
    /// The modules that deviate its nodes.
    pub deviated_by: Vec<ModuleId>,
    pub annotations: Vec<Annotation>,
    /// Its top-level typedefs, if it is implemented.
    pub typedefs: Vec<Typedef>,
    /// The extension statements at its top level.
    pub extensions: Vec<Extension>,
    /// The module's file, then those of its submodules.
    pub(crate) sources: Vec<Source>,
    pub(crate) names: Arc<ModuleName>,
}

impl Module {
    pub(crate) fn nameless() -> Self {
        Self {
            id: ModuleId::NONE,
            name: CompactString::default(),
            namespace: CompactString::default(),
            prefix: CompactString::default(),
            revision: None,
            implemented: false,
            features: Vec::new(),
            imports: Vec::new(),
            augments: Vec::new(),
            deviates: Vec::new(),
            deviated_by: Vec::new(),
            annotations: Vec::new(),
            typedefs: Vec::new(),
            extensions: Vec::new(),
            sources: Vec::new(),
            names: Arc::new(ModuleName {
                id: ModuleId::NONE,
                name: CompactString::default(),
                prefix: CompactString::default(),
                namespace: "".into(),
            }),
        }
    }

    /// The module's own file; `None` only for the nameless module.
    pub fn source(&self) -> Option<&Source> {
        self.sources.first()
    }

    /// The module's file, then those of its submodules.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    pub fn submodules(&self) -> &[Source] {
        self.sources.get(1..).unwrap_or_default()
    }

    /// Whether it says `yang-version 1.1`.
    pub fn is_yang_1_1(&self) -> bool {
        self.source().is_some_and(Source::is_yang_1_1)
    }

    pub fn description(&self) -> Option<&str> {
        self.source()?.root().value_of(Keyword::Description)
    }

    pub fn enabled_features(&self) -> impl Iterator<Item = &str> {
        self.features.iter().filter(|feature| feature.enabled).map(|feature| feature.name.as_str())
    }
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Feature {
    pub name: CompactString,
    /// Asked for, and its own `if-feature`s hold.
    pub enabled: bool,
    pub statement: KeptStatement,
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Identity {
    pub id: IdentityId,
    pub module: ModuleId,
    pub name: CompactString,
    /// The identities that it names as `base`.
    pub bases: ThinVec<IdentityId>,
    /// Whether its `if-feature`s hold. One that is not enabled is not a valid value.
    pub enabled: bool,
    /// Its bases, theirs and so on, sorted.
    pub(crate) ancestors: Arc<[IdentityId]>,
    pub(crate) statement: Option<KeptStatement>,
    pub(crate) value: Arc<value::Identity>,
}

impl Identity {
    pub(crate) fn nameless() -> Self {
        let id = IdentityId::from_index(u32::MAX as usize);
        let module = Module::nameless().names;
        Self {
            id,
            module: ModuleId::NONE,
            name: CompactString::default(),
            bases: ThinVec::new(),
            enabled: false,
            ancestors: Arc::default(),
            statement: None,
            value: Arc::new(value::Identity { id, module, name: CompactString::default() }),
        }
    }

    /// The identity as the value of an `identityref`.
    pub fn to_value(&self) -> value::Value {
        value::Value::Identity(Arc::clone(&self.value))
    }

    /// Whether it is derived from `base`, directly or not. No identity is derived from itself.
    pub fn is_derived_from(&self, base: IdentityId) -> bool {
        self.ancestors.binary_search(&base).is_ok()
    }

    /// `None` only for the nameless identity.
    pub fn statement(&self) -> Option<Statement<'_>> {
        self.statement.as_ref().map(KeptStatement::get)
    }

    pub fn description(&self) -> Option<&str> {
        self.statement()?.value_of(Keyword::Description)
    }
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Typedef {
    pub name: CompactString,
    /// Its leafrefs have no target.
    pub ty: Arc<Type>,
    pub default: Option<value::Value>,
    pub statement: KeptStatement,
}

/// An RFC 7952 metadata annotation.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Annotation {
    pub module: ModuleId,
    pub name: CompactString,
    pub ty: Arc<Type>,
    pub statement: KeptStatement,
}
