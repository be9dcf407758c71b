//! A schema of only some modules, in which the words mentioned so far mean what they do in the whole.

use std::collections::BTreeSet;
use std::sync::Arc;

use wasil_yang::Schema;

use super::compile::{BASE, Compilation};
use super::files::Files;
use super::index::Index;
use super::mentions::Mentions;

#[derive(Default)]
pub struct PartialSchema {
    schema: Option<Arc<Schema>>,
    implemented: BTreeSet<String>,
    /// Counted over all the times that it has grown.
    files_compiled: usize,
}

impl PartialSchema {
    /// `None` if the whole schema is needed, or would be cheaper than to go on growing.
    pub fn cover(
        &mut self,
        files: &mut Files,
        index: &Index,
        mentions: &Mentions,
    ) -> Option<Arc<Schema>> {
        let mut names = index.modules_for(mentions);
        if self.schema.is_some() && names.is_subset(&self.implemented) {
            return self.schema.clone();
        }
        names.extend(self.implemented.iter().cloned().chain([BASE.to_owned()]));
        // A deviation changes what a module means to those that import it too.
        let sources = loop {
            let sources = files.gather(None, Some(&names)).ok()?.sources;
            let count = names.len();
            names.extend(sources.iter().flat_map(|it| index.deviators_of(it.name())).cloned());
            if names.len() == count {
                break sources;
            }
        };
        self.files_compiled += sources.len();
        if self.files_compiled > index.file_count {
            return None;
        }
        let compilation = Compilation::new(files, &sources, &index.faulty);
        self.schema = Some(compilation.all_or_none()?);
        self.implemented = &compilation.names() | &names;
        self.schema.clone()
    }
}
