//! The typedefs, groupings, identities, features and extensions, and what a name refers to.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Compiler;
use super::link::{Binding, Linked, Unit};
use crate::report::Report;
use crate::syntax::split_prefix;
use crate::{Diagnostic, Extension, Format, Keyword, Statement, Status};

const KINDS: &[Keyword] =
    &[Keyword::Typedef, Keyword::Grouping, Keyword::Identity, Keyword::Feature, Keyword::Extension];

pub(super) struct Definitions<'a> {
    linked: &'a Linked,
    /// By [`Key`], which each tells of itself.
    by_name: HashTable<Statement<'a>>,
    /// Of each statement that has one.
    statuses: FxHashMap<Statement<'a>, Status>,
}

/// Scope, kind and name. The scope of a submodule's top level is its module.
type Key<'a> = (Statement<'a>, Keyword, &'a str);

fn key<'a>(linked: &'a Linked, definition: Statement<'a>) -> Key<'a> {
    let scope = nested_in(definition).unwrap_or_else(|| linked.unit_of(definition).source().root());
    (scope, definition.keyword(), definition.text())
}

fn nested_in(definition: Statement<'_>) -> Option<Statement<'_>> {
    definition.parent().filter(|parent| parent.parent().is_some())
}

impl<'a> Definitions<'a> {
    pub fn index(linked: &'a Linked, report: &mut Report) -> Self {
        let by_name = HashTable::with_capacity(linked.count(KINDS));
        let mut definitions = Self { linked, by_name, statuses: FxHashMap::default() };
        let mut nested = Vec::new();
        for unit in &linked.units {
            for statement in unit.sources.iter().flat_map(|source| source.root().everything()) {
                if statement.keyword() == Keyword::Status {
                    let holder = statement.parent();
                    definitions.statuses.extend(holder.map(|it| (it, status(statement))));
                } else if KINDS.contains(&statement.keyword()) {
                    nested.extend(nested_in(statement).map(|scope| (unit, scope, statement)));
                    definitions.add(statement, report);
                }
            }
        }
        for (unit, scope, statement) in nested {
            if let Some(outer) =
                definitions.visible(unit, scope, statement.keyword(), statement.text())
            {
                report.at(statement, || clash(outer));
            }
        }
        definitions
    }

    fn add(&mut self, definition: Statement<'a>, report: &mut Report) {
        let hash = |it: &Statement<'a>| FxBuildHasher.hash_one(key(self.linked, *it));
        match self.get(key(self.linked, definition)) {
            Some(first) => report.at(definition, || clash(first)),
            None => _ = self.by_name.insert_unique(hash(&definition), definition, hash),
        }
    }

    fn get(&self, wanted: Key<'a>) -> Option<Statement<'a>> {
        let is_it = |it: &Statement<'a>| key(self.linked, *it) == wanted;
        self.by_name.find(FxBuildHasher.hash_one(wanted), is_it).copied()
    }

    pub fn top_level(&self, unit: &'a Unit, kind: Keyword, name: &'a str) -> Option<Statement<'a>> {
        self.get((unit.source().root(), kind, name))
    }

    /// The definition in the nearest scope around `from`.
    pub fn visible(
        &self,
        unit: &'a Unit,
        from: Statement<'a>,
        kind: Keyword,
        name: &'a str,
    ) -> Option<Statement<'a>> {
        let nested = from.ancestors().find_map(|scope| self.get((scope, kind, name)));
        nested.or_else(|| self.top_level(unit, kind, name))
    }
}

fn clash(first: Statement<'_>) -> Diagnostic {
    Diagnostic::error(format!("{} `{}` is defined twice", first.keyword(), first.text()))
        .related("the other is here", first)
}

impl<'a> Compiler<'a> {
    /// The module that a prefix in `at` stands for.
    pub(super) fn unit(&mut self, at: Statement<'a>, prefix: Option<&str>) -> Option<&'a Unit> {
        match self.linked.binding(at, prefix) {
            Binding::Unit(unit) => Some(unit),
            Binding::Broken => None,
            Binding::Unknown => {
                let prefix = prefix.unwrap_or_default();
                self.report.at(at, || {
                    Diagnostic::error(format!("no import has the prefix `{prefix}`"))
                        .suggest(prefix, self.linked.bindings(at.source()).map(|(known, _)| known))
                });
                None
            }
        }
    }

    /// The definition that `reference`, written in `at`, means.
    pub(super) fn resolve(
        &mut self,
        at: Statement<'a>,
        kind: Keyword,
        reference: &'a str,
    ) -> Option<Statement<'a>> {
        let (prefix, name) = split_prefix(reference);
        let unit = self.unit(at, prefix)?;
        if !std::ptr::eq(unit, self.linked.unit_of(at)) {
            let found = self.definitions.top_level(unit, kind, name);
            return found.or_else(|| self.undefined(at, unit, kind, name));
        }
        let found = self.definitions.visible(unit, at, kind, name);
        let found = found.or_else(|| self.undefined(at, unit, kind, name))?;
        self.check_status(at, found);
        Some(found)
    }

    fn undefined<T>(
        &mut self,
        at: Statement<'a>,
        unit: &Unit,
        kind: Keyword,
        name: &str,
    ) -> Option<T> {
        if unit.is_incomplete {
            return None;
        }
        self.report.at(at, || {
            let is_own = std::ptr::eq(unit, self.linked.unit_of(at));
            let around = at.ancestors().filter(|_| is_own).flat_map(Statement::children);
            let known = unit.body().chain(around).filter(|it| it.keyword() == kind);
            let (what, built_in) = match kind {
                Keyword::Typedef if is_own => ("type", super::types::BUILT_IN),
                _ => (kind.as_str(), &[][..]),
            };
            Diagnostic::error(format!("`{}` has no {what} `{name}`", unit.source().name()))
                .suggest(name, known.map(Statement::text).chain(built_in.iter().copied()))
        });
        None
    }

    /// RFC 7950 section 7.21.2: within a module, nothing may rest on what is to go before it does.
    fn check_status(&mut self, at: Statement<'a>, definition: Statement<'a>) {
        let theirs = self.definitions.statuses.get(&definition).copied().unwrap_or_default();
        if theirs == Status::Current {
            return;
        }
        let ours =
            at.ancestors().filter_map(|it| self.definitions.statuses.get(&it).copied()).max();
        let ours = ours.max(self.definitions.statuses.get(&at).copied()).unwrap_or_default();
        if ours < theirs {
            let (ours, theirs, kind) = (ours.as_str(), theirs.as_str(), definition.keyword());
            let message =
                format!("a {ours} definition uses the {theirs} {kind} `{}`", definition.text());
            // What is in a grouping can also take its status from the place of its use.
            if at.ancestors().any(|it| it.keyword() == Keyword::Grouping) {
                self.warn(at, None, Diagnostic::warning(message));
            } else {
                self.report.error(at, message);
            }
        }
    }

    /// The module that defines the extension which this statement uses.
    fn extension_unit(&mut self, statement: Statement<'a>) -> Option<&'a Unit> {
        let (prefix, _) = split_prefix(statement.name());
        let in_yin = statement.source().outline().namespaces.get(prefix?).and_then(|namespace| {
            let mut units = self.linked.bindings(statement.source()).map(|(_, unit)| unit);
            units.find(|unit| unit.source().namespace() == Some(namespace))
        });
        in_yin.or_else(|| self.unit(statement, prefix))
    }

    pub(super) fn extension(&mut self, statement: Statement<'a>) -> Option<Extension> {
        let unit = self.extension_unit(statement)?;
        let module_name = unit.source().name().into();
        Some(Extension { module: unit.id, module_name, statement: statement.keep() })
    }

    /// The names of the module and of the extension that a statement uses.
    pub(super) fn extension_name(
        &mut self,
        statement: Statement<'a>,
    ) -> Option<(&'a str, &'a str)> {
        let unit = self.extension_unit(statement)?;
        Some((unit.source().name(), split_prefix(statement.name()).1))
    }

    /// RFC 7950 section 7.21.2, for an extension of the module that uses it.
    pub(super) fn check_extension_status(&mut self, statement: Statement<'a>) -> Option<()> {
        let own = self.linked.unit_of(statement);
        let unit = self.extension_unit(statement).filter(|&unit| std::ptr::eq(unit, own))?;
        let (_, name) = split_prefix(statement.name());
        self.check_status(statement, self.definitions.top_level(unit, Keyword::Extension, name)?);
        Some(())
    }

    pub(super) fn check_extension_use(&mut self, statement: Statement<'a>) -> Option<()> {
        let unit = self.extension_unit(statement)?;
        let (_, name) = split_prefix(statement.name());
        let definition = self.definitions.top_level(unit, Keyword::Extension, name);
        let definition =
            definition.or_else(|| self.undefined(statement, unit, Keyword::Extension, name))?;
        let is_yin = statement.source().format() == Format::Yin;
        let is_element = |it: Statement<'_>| it.value_of(Keyword::YinElement) == Some("true");
        let problem = match (definition.find(Keyword::Argument), statement.argument()) {
            // YIN can write an empty argument just as it writes an empty statement.
            (_, None | Some(""))
                if is_yin && definition.find(Keyword::Argument).is_none_or(is_element) =>
            {
                return Some(());
            }
            (Some(_), None) => "needs an argument",
            (None, Some(_)) => "takes no argument",
            _ => return Some(()),
        };
        self.report.error(statement, format!("`{}` {problem}", statement.name()));
        None
    }
}

/// Reads a `status` statement.
pub(super) fn status(statement: Statement<'_>) -> Status {
    Status::from_argument(statement.text())
}
