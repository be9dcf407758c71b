//! Identities and what they are derived from (RFC 7950 section 7.18).

use std::sync::Arc;

use super::{Compiler, Memo};
use crate::{Identity, IdentityId, Keyword, Schema, Statement, limits, value};

impl<'a> Compiler<'a> {
    pub(super) fn compile_identities(&mut self, schema: &mut Schema) {
        let count = self.linked.count(&[Keyword::Identity]);
        schema.identities.reserve_exact(count);
        self.identities = Memo::with_capacity(count);
        for unit in self.units_by_rank() {
            for statement in unit.body().filter(|it| it.keyword() == Keyword::Identity) {
                let id = self.identity_id(statement);
                let bases = self.bases(statement);
                let identity = Identity {
                    id,
                    module: unit.id,
                    name: statement.text().into(),
                    bases: bases.iter().map(|&base| self.identity_id(base)).collect(),
                    enabled: self.is_enabled(statement),
                    ancestors: self.ancestors(statement).unwrap_or_default(),
                    statement: Some(statement.keep()),
                    value: Arc::new(value::Identity {
                        id,
                        module: Arc::clone(&schema.module(unit.id).names),
                        name: statement.text().into(),
                    }),
                };
                if schema.identities.len() <= id.index() {
                    schema.identities.resize(id.index() + 1, None);
                }
                // Another revision cannot add to a module that is implemented.
                let module = schema.module(unit.id);
                if !module.implemented || module.source() == Some(unit.source()) {
                    schema.identities[id.index()].get_or_insert(identity);
                }
            }
        }
        schema.registry.identities = Arc::clone(&self.identity_ids);
        self.identities = Memo::default();
    }

    pub(super) fn identity_id(&mut self, identity: Statement<'a>) -> IdentityId {
        let (module, name) = (self.linked.unit_of(identity).id, identity.text());
        let known = self.identity_ids.find(module, name);
        known.unwrap_or_else(|| Arc::make_mut(&mut self.identity_ids).assign(module, name))
    }

    /// The identities that an `identity` or a `type` names.
    pub(super) fn bases(&mut self, statement: Statement<'a>) -> Vec<Statement<'a>> {
        let bases = statement.all(Keyword::Base);
        bases.filter_map(|base| self.resolve(base, Keyword::Identity, base.text())).collect()
    }

    fn ancestors(&mut self, identity: Statement<'a>) -> Option<Arc<[IdentityId]>> {
        let work = |compiler: &mut Self| {
            let mut ancestors = Vec::new();
            for base in compiler.bases(identity) {
                ancestors.push(compiler.identity_id(base));
                ancestors.extend(compiler.ancestors(base)?.iter());
                ancestors.sort();
                ancestors.dedup();
                if ancestors.len() > limits::IDENTITY_ANCESTORS {
                    let limit = limits::IDENTITY_ANCESTORS;
                    let message = format!("this is derived from more than {limit} identities");
                    compiler.report.error(identity, message);
                    return None;
                }
            }
            Some(ancestors.into())
        };
        self.memoised(|compiler| &mut compiler.identities, identity, work)
    }
}
