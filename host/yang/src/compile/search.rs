//! Which file an `import` or an `include` means.

use std::cell::OnceCell;
use std::sync::Arc;

use crate::module_path::Listing;
use crate::{Diagnostic, Diagnostics, ModuleSet, Source};

pub(crate) struct Search<'s> {
    set: &'s ModuleSet,
    /// The module path is listed at most once for a compilation.
    listing: OnceCell<Arc<Listing>>,
}

/// The copies that came with the module whose imports are being followed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Carried<'s> {
    pub copies: &'s [Source],
    /// Whether the importing file came with them too.
    pub is_own: bool,
}

impl<'s> Search<'s> {
    pub fn new(set: &'s ModuleSet) -> Self {
        Self { set, listing: OnceCell::new() }
    }

    pub fn module(
        &self,
        name: &str,
        revision: Option<&str>,
        carried: Carried<'_>,
    ) -> Result<Option<Source>, Diagnostics> {
        if let Some(implemented) = newest(self.set.implemented(), name, revision) {
            return Ok(Some(implemented));
        }
        let copy = newest(carried.copies, name, revision);
        let Some(provided) = newest(&self.set.provided, name, revision) else {
            return Ok(self.on_path(name, revision)?.or(copy));
        };
        // A module that is written against newer types than the provided ones must still load.
        let other = self.on_path(name, revision).ok().flatten().or(copy.filter(|_| carried.is_own));
        Ok(other.filter(|other| other.revision() > provided.revision()).or(Some(provided)))
    }

    pub fn submodule(
        &self,
        name: &str,
        revision: Option<&str>,
        carried: Carried<'_>,
    ) -> Result<Option<Source>, Diagnostics> {
        let copy = newest(carried.copies, name, revision);
        let own = copy.clone().filter(|_| carried.is_own);
        match own.or_else(|| newest(&self.set.provided, name, revision)) {
            Some(source) => Ok(Some(source)),
            None => Ok(self.on_path(name, revision)?.or(copy)),
        }
    }

    /// Says where a module or submodule was looked for.
    pub fn missing(&self, what: &str, name: &str, revision: Option<&str>) -> Diagnostic {
        let wanted = revision.map_or(name.to_owned(), |revision| format!("{name}@{revision}"));
        let folders: Vec<_> = self.set.path.folders().map(|it| it.to_string_lossy()).collect();
        let searched = match folders.as_slice() {
            [] => "the module path is empty".to_owned(),
            folders => format!("searched {}", folders.join(", ")),
        };
        let fault = Diagnostic::error(format!("{what} `{wanted}` was not found: {searched}"));
        if let Ok(Some(other)) = self.module(name, None, Carried::default()) {
            let revision = other.revision().unwrap_or("none");
            return fault.help(format!("the revision of {} is {revision}", other.origin()));
        }
        let in_hand = self.set.implemented().chain(&self.set.provided).map(Source::name);
        fault.suggest(name, in_hand.chain(self.listing().names()))
    }

    fn on_path(&self, name: &str, revision: Option<&str>) -> Result<Option<Source>, Diagnostics> {
        self.set.path.find_in(self.listing(), name, revision)
    }

    fn listing(&self) -> &Listing {
        self.listing.get_or_init(|| self.set.path.listing())
    }
}

fn newest<'a>(
    sources: impl IntoIterator<Item = &'a Source>,
    name: &str,
    revision: Option<&str>,
) -> Option<Source> {
    sources
        .into_iter()
        .filter(|it| it.name() == name && (revision.is_none() || it.revision() == revision))
        .reduce(|best, next| if next.revision() > best.revision() { next } else { best })
        .cloned()
}
