//! Reads `default` statements into values.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Compiler;
use super::assemble::Leaf;
use super::draft::Trail;
use super::groupings::weight;
use super::types::Typed;
use crate::value::{Context, Encoding, Kind, Type, Value};
use crate::{Diagnostic, Keyword, Schema, Statement, limits};

impl<'a> Compiler<'a> {
    pub(super) fn read_defaults(&mut self, schema: &mut Schema, leaves: Vec<Leaf<'a>>) {
        for leaf in leaves.iter().filter(|leaf| !leaf.defaults.is_empty()) {
            let node = schema.node(leaf.id);
            let Some(ty) = node.ty() else { continue };
            let values = self.leaf_defaults(schema, leaf, ty);
            values.iter().for_each(|value| self.check_default(node, leaf, value));
            let mut seen = FxHashSet::default();
            if node.is_config() && !values.iter().all(|value| seen.insert(value)) {
                self.error(leaf.defaults[0], leaf.trail, "two defaults have the same value");
            }
            if node.max_elements().is_some_and(|max| values.len() > max as usize) {
                self.error(
                    leaf.defaults[0],
                    leaf.trail,
                    "more defaults than `max-elements` allows",
                );
            }
            if let Some(data) = schema.data_mut(leaf.id).filter(|data| !data.key) {
                data.rare.extend(values);
            }
        }
    }

    pub(super) fn leaf_defaults(
        &mut self,
        schema: &Schema,
        leaf: &Leaf<'a>,
        ty: &Type,
    ) -> Vec<Value> {
        let read = |&default: &Statement<'a>| {
            let blamed = if leaf.inherits_default { leaf.type_statement } else { default };
            self.default_value(schema, (&leaf.typed, ty), default, (blamed, leaf.trail))
        };
        leaf.defaults.iter().filter_map(read).collect()
    }

    pub(super) fn typedef_default(
        &mut self,
        schema: &Schema,
        typedef: Statement<'a>,
    ) -> Option<Value> {
        let typed = self.compile_typedef(typedef).filter(|it| it.leafref_modules.is_none())?;
        let blamed = typedef.find(Keyword::Default).unwrap_or(typedef);
        self.default_value(schema, (&typed, &typed.ty), typed.default?, (blamed, None))
    }

    /// Counts the reading of a default against the limits, and says whether it fits.
    fn afford_parse(&mut self, ty: &Type, default: Statement<'a>) -> bool {
        let patterns = match &ty.resolved().kind {
            Kind::Union(members) => return members.iter().all(|it| self.afford_parse(it, default)),
            Kind::String { patterns, .. } => patterns.as_slice(),
            _ => &[],
        };
        let types = &mut self.types;
        let was_within = types.matched_size <= limits::DEFAULT_PATTERNS;
        let new = patterns.iter().filter(|it| types.matched.insert(Arc::as_ptr(it)));
        types.matched_size += new.map(|it| it.pattern.size()).sum::<u64>();
        if types.matched_size <= limits::DEFAULT_PATTERNS {
            return self.afford_copies(default, weight(default.text()) * (1 + patterns.len()));
        }
        if was_within {
            let limit = limits::DEFAULT_PATTERNS;
            let message =
                format!("the patterns of types with defaults add up to more than {limit} parts");
            self.report.error(default, message);
        }
        false
    }

    /// `ty` is that of `typed`, with its leafrefs bound.
    fn default_value(
        &mut self,
        schema: &Schema,
        (typed, ty): (&Typed<'a>, &Type),
        default: Statement<'a>,
        (blamed, trail): (Statement<'a>, Trail),
    ) -> Option<Value> {
        let text = default.text();
        self.afford_parse(ty, default).then_some(())?;
        let is_conditional =
            |name| typed.labels.iter().any(|all| all.get(name).is_some_and(|it| it.is_conditional));
        let prefixes = self.linked.prefixes(default);
        let problem =
            match (&ty.kind, ty.parse(text, &Context::new(schema, &prefixes, Encoding::Yang))) {
                (Kind::Empty, _) => "the type `empty` cannot have a default".to_owned(),
                (Kind::Enumeration(_), _) if is_conditional(text) => conditional(text),
                (Kind::Bits(_), _) if text.split_whitespace().any(is_conditional) => {
                    conditional(text)
                }
                (_, Ok(value)) => return Some(value),
                (_, Err(_)) if self.linked.has_broken_import(default) => return None,
                (_, Err(error)) => format!("the default {:?} {}", error.text, error.reason),
            };
        let mut fault = Diagnostic::error(problem);
        if blamed != default && !self.report.is_full() {
            fault = fault.related("the default is this one; give another", default);
        }
        self.fault(blamed, trail, fault);
        None
    }
}

fn conditional(text: &str) -> String {
    format!("the default `{text}` cannot depend on an `if-feature`")
}
