//! Follows imports and includes, and binds each file's prefixes.

use std::path::Path;

use compact_str::CompactString;
use rustc_hash::FxHashMap;

use super::search::{Carried, Search};
use crate::module_path::split_file_name;
use crate::report::Report;
use crate::schema::ModuleIds;
use crate::value::Prefixes;
use crate::{Diagnostic, Diagnostics, Keyword, ModuleId, ModuleSet, Source, Statement, limits};

/// One revision of a module, with its submodules.
pub(super) struct Unit {
    pub id: ModuleId,
    /// The module, then its submodules.
    pub sources: Vec<Source>,
    /// Whether the module set asks for it by name.
    pub is_requested: bool,
    /// Whether it is a copy that came with another module.
    pub is_carried: bool,
    /// Whether a submodule is missing, and so perhaps some definitions.
    pub is_incomplete: bool,
}

impl Unit {
    pub fn source(&self) -> &Source {
        &self.sources[0]
    }

    /// Its files in the order of their nodes: each after those that it includes.
    pub fn in_order(&self) -> Vec<&Source> {
        let mut unvisited: FxHashMap<_, _> =
            self.sources[1..].iter().map(|it| (it.name(), it)).collect();
        let mut path = vec![(self.source(), self.source().root().all(Keyword::Include))];
        let mut order = Vec::new();
        while let Some((source, includes)) = path.last_mut() {
            match includes.find_map(|include| unvisited.remove(include.text())) {
                Some(next) => path.push((next, next.root().all(Keyword::Include))),
                None => {
                    order.push(*source);
                    path.pop();
                }
            }
        }
        order
    }

    /// The top-level statements of all its files.
    pub fn body(&self) -> impl Iterator<Item = Statement<'_>> {
        self.sources.iter().flat_map(|source| source.root().children())
    }
}

#[derive(Default)]
struct File {
    unit: usize,
    /// `None` for an import that failed.
    prefixes: FxHashMap<CompactString, Option<usize>>,
}

#[derive(Default)]
pub(super) struct Linked {
    pub units: Vec<Unit>,
    /// Indexes into `units`, in the order of the module set.
    requested: Vec<usize>,
    files: FxHashMap<Source, File>,
}

/// What a prefix stands for.
pub(super) enum Binding<'a> {
    Unit(&'a Unit),
    /// An import that failed, which has been reported.
    Broken,
    Unknown,
}

impl Linked {
    pub fn requested(&self) -> impl Iterator<Item = &Unit> {
        self.requested.iter().map(|&index| &self.units[index])
    }

    /// How many statements of these kinds the files have. A table that is made to this size leaves
    /// no outgrown copies behind it.
    pub fn count(&self, keywords: &[Keyword]) -> usize {
        let statements = self.files.keys().flat_map(|source| source.root().everything());
        statements.filter(|it| keywords.contains(&it.keyword())).count()
    }

    pub fn unit_of(&self, statement: Statement<'_>) -> &Unit {
        &self.units[self.files[statement.source()].unit]
    }

    /// What `prefix` means where `statement` is written. No prefix is the module itself.
    pub fn binding(&self, statement: Statement<'_>, prefix: Option<&str>) -> Binding<'_> {
        let file = &self.files[statement.source()];
        match prefix.map_or(Some(&Some(file.unit)), |prefix| file.prefixes.get(prefix)) {
            Some(Some(unit)) => Binding::Unit(&self.units[*unit]),
            Some(None) => Binding::Broken,
            None => Binding::Unknown,
        }
    }

    /// The prefixes of a file, with their modules.
    pub fn bindings(&self, source: &Source) -> impl Iterator<Item = (&str, &Unit)> + use<'_> {
        let prefixes = self.files[source].prefixes.iter();
        prefixes.filter_map(|(prefix, &unit)| Some((prefix.as_str(), &self.units[unit?])))
    }

    pub fn has_broken_import(&self, statement: Statement<'_>) -> bool {
        self.files[statement.source()].prefixes.values().any(Option::is_none)
    }

    /// The prefixes for a value or an XPath in this statement.
    pub fn prefixes<'a>(&'a self, statement: Statement<'a>) -> impl Prefixes + 'a {
        move |prefix: Option<&str>| match self.binding(statement, prefix) {
            Binding::Unit(unit) => Some(unit.id),
            _ => None,
        }
    }
}

pub(super) fn link(set: &ModuleSet, ids: &mut ModuleIds, report: &mut Report) -> Linked {
    let mut linker = Linker {
        set,
        search: Search::new(set),
        ids,
        report,
        linked: Linked::default(),
        by_name: FxHashMap::default(),
        importing: Vec::new(),
    };
    for source in set.implemented() {
        if source.is_submodule() {
            let module = source.root().value_of(Keyword::BelongsTo).unwrap_or_default();
            let message = format!("`{}` is a submodule: use its module, `{module}`", source.name());
            linker.report.error(source.root(), message);
        } else {
            let unit = linker.unit(source, Carried::default());
            linker.linked.requested.push(unit);
        }
    }
    linker.linked
}

struct Linker<'s> {
    set: &'s ModuleSet,
    search: Search<'s>,
    ids: &'s mut ModuleIds,
    report: &'s mut Report,
    linked: Linked,
    by_name: FxHashMap<ModuleId, Vec<usize>>,
    /// The chain of units whose imports are being followed.
    importing: Vec<usize>,
}

impl<'s> Linker<'s> {
    fn unit(&mut self, source: &Source, carried: Carried<'s>) -> usize {
        let id = self.ids.assign(source.name());
        let revisions = self.by_name.entry(id).or_default();
        if let Some(&known) =
            revisions.iter().find(|&&it| self.linked.units[it].source().has_text_of(source))
        {
            return known;
        }
        let index = self.linked.units.len();
        revisions.push(index);

        let request = self.set.implemented.iter().find(|it| it.source == *source);
        let is_carried = carried.copies.contains(source);
        let carried = match request {
            Some(request) => Carried { copies: &request.carried, is_own: true },
            None => Carried { is_own: is_carried, ..carried },
        };
        self.linked.units.push(Unit {
            id,
            sources: Vec::new(),
            is_requested: request.is_some(),
            is_carried,
            is_incomplete: false,
        });
        self.add_file(index, source.clone());
        self.include_all(index, source, carried, &mut Vec::new());

        self.importing.push(index);
        for source in self.linked.units[index].sources.clone() {
            self.import_all(index, &source, carried);
        }
        self.importing.pop();
        index
    }

    fn add_file(&mut self, unit: usize, source: Source) {
        let is_requested = self.linked.units[unit].is_requested;
        let is_of_interest = |fault: &&Diagnostic| is_requested || fault.is_error();
        self.report.extend(source.faults().filter(is_of_interest).cloned());
        if is_requested {
            self.check_file_name(&source);
        }
        self.linked.files.insert(source.clone(), File { unit, ..File::default() });
        self.linked.units[unit].sources.push(source);
    }

    fn check_file_name(&mut self, source: &Source) {
        let file_name = Path::new(source.origin()).file_name().and_then(|name| name.to_str());
        if let Some((_, Some(date))) = file_name.and_then(split_file_name)
            && source.revision() != Some(date)
        {
            let message = format!("the file's name says {date}, which is not the newest revision");
            self.report.warn(source.root(), message);
        }
    }

    /// Adds the submodules that `from` includes, and theirs. `chain` is who included `from`.
    fn include_all(
        &mut self,
        unit: usize,
        from: &Source,
        carried: Carried<'s>,
        chain: &mut Vec<Source>,
    ) {
        chain.push(from.clone());
        let mut added = Vec::new();
        for include in from.root().all(Keyword::Include) {
            match self.include(unit, include, carried, chain) {
                Ok(source) => added.extend(source),
                Err(faults) => {
                    self.report.extend(faults.0);
                    self.linked.units[unit].is_incomplete = true;
                }
            }
        }
        for source in added {
            self.include_all(unit, &source, carried, chain);
        }
        chain.pop();
    }

    /// Returns the submodule if it is new to the unit.
    fn include(
        &mut self,
        unit: usize,
        include: Statement<'_>,
        carried: Carried<'s>,
        chain: &[Source],
    ) -> Result<Option<Source>, Diagnostics> {
        let (name, revision) = (include.text(), include.value_of(Keyword::RevisionDate));
        let refuse = |message: String| Err(Diagnostic::error(message).at(include).into());
        let sources = &self.linked.units[unit].sources;
        let module = &sources[0];
        if let Some(known) = sources[1..].iter().find(|known| known.name() == name) {
            let includes_back = known.dependencies().any(|(it, _)| it == include.source().name());
            if !module.is_yang_1_1() && (chain.contains(known) || includes_back) {
                return refuse(format!("submodule `{name}` includes itself, directly or not"));
            }
            if revision.is_some() && known.revision() != revision {
                return refuse(format!("another revision of `{name}` is included already"));
            }
            return Ok(None);
        }
        if chain.len() > limits::CHAIN_LENGTH {
            return refuse(format!("more than {} includes in a chain", limits::CHAIN_LENGTH));
        }
        let Some(mut source) = self.search.submodule(name, revision, carried)? else {
            return Err(self.search.missing("submodule", name, revision).at(include).into());
        };
        match source.root().value_of(Keyword::BelongsTo) {
            _ if !source.is_submodule() => {
                return refuse(format!("`{name}` is a module: import it"));
            }
            Some(owner) if owner != module.name() => {
                return refuse(format!("`{name}` belongs to `{owner}`, not `{}`", module.name()));
            }
            _ => {}
        }
        if source.is_yang_1_1() != module.is_yang_1_1() {
            let message = format!("`{name}` has another `yang-version` than its module");
            self.report.error(include, message);
        } else if module.is_yang_1_1() && include.source() != module {
            self.report.error(include, format!("`{}` must include `{name}` too", module.name()));
        }
        // A statement finds its module by its file, so two revisions cannot share one.
        if self.linked.files.contains_key(&source) {
            source = Source::parse(source.origin(), source.text())?;
        }
        self.add_file(unit, source.clone());
        Ok(Some(source))
    }

    fn import_all(&mut self, unit: usize, source: &Source, carried: Carried<'s>) {
        let root = source.root();
        let own = root.find(Keyword::BelongsTo).unwrap_or(root).value_of(Keyword::Prefix);
        let mut prefixes: FxHashMap<CompactString, _> =
            own.map(|prefix| (prefix.into(), Some(unit))).into_iter().collect();
        for import in root.all(Keyword::Import) {
            let imported = self.import(import, carried);
            let imported = imported.map_err(|faults| self.report.extend(faults.0)).ok();
            let Some(prefix) = import.find(Keyword::Prefix) else { continue };
            if prefixes.contains_key(prefix.text()) {
                self.report.error(prefix, format!("the prefix `{}` is taken", prefix.text()));
            } else {
                prefixes.insert(prefix.text().into(), imported);
            }
        }
        self.linked.files.insert(source.clone(), File { unit, prefixes });
    }

    fn import(
        &mut self,
        import: Statement<'_>,
        carried: Carried<'s>,
    ) -> Result<usize, Diagnostics> {
        let (name, revision) = (import.text(), import.value_of(Keyword::RevisionDate));
        let refuse = |message: String| Err(Diagnostic::error(message).at(import).into());
        let chain = self.importing.iter().map(|&unit| self.linked.units[unit].source().name());
        let cycle: Vec<_> = chain.skip_while(|&importer| importer != name).collect();
        if !cycle.is_empty() {
            return refuse(format!("`{name}` imports itself: {} -> {name}", cycle.join(" -> ")));
        }
        if self.importing.len() >= limits::CHAIN_LENGTH {
            return refuse(format!("more than {} imports in a chain", limits::CHAIN_LENGTH));
        }
        let Some(source) = self.search.module(name, revision, carried)? else {
            return Err(self.search.missing("module", name, revision).at(import).into());
        };
        if source.is_submodule() {
            return refuse(format!("`{name}` is a submodule, which only its module can include"));
        }
        if revision.is_some() && source.is_yang_1_1() && !import.source().is_yang_1_1() {
            let message = format!("YANG 1.0 cannot import `{name}`, which is 1.1, by revision");
            self.report.error(import, message);
        }
        Ok(self.unit(&source, carried))
    }
}
