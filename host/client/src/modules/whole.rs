//! The schema of all of a server's modules.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use wasil_yang::Schema;

use super::compile::{BASE, Compilation, reason};
use super::files::{Files, Gathered};
use super::index::Index;
use crate::error::Result;
use crate::session::Session;

/// As the main thread has, since the compiler's limits are set for that.
const STACK_BYTES: usize = 8 << 20;

pub struct WholeSchema {
    pub schema: Arc<Schema>,
    pub index: Index,
}

impl WholeSchema {
    /// Also saves the index. The modules that `earlier` found faulty are not tried again, since
    /// finding them takes many compilations.
    pub fn compile(files: &mut Files, session: Option<&Session>, earlier: &Index) -> Result<Self> {
        let Gathered { sources, missing } = files.gather(session, None)?;
        let mut faulty = earlier.faulty.clone();
        let compilation = Compilation::new(files, &sources, &faulty);
        let schema = compilation.as_many_as_compile(&mut faulty);

        let mut requested = compilation.names();
        requested.retain(|name| !faulty.contains_key(name));
        let mut index = Index::new(&schema, &requested, files);
        let missing = missing.into_iter().filter(|(name, _)| name != BASE);
        index.missing = missing.map(|(name, faults)| (name, reason(&faults))).collect();
        index.faulty = faulty;
        if index != *earlier {
            files.cache.put_index(&index);
        }
        Ok(Self { schema, index })
    }
}

/// It reads only the cache, since the session takes one request at a time.
pub struct BackgroundCompilation(JoinHandle<Option<WholeSchema>>);

impl BackgroundCompilation {
    pub fn start(mut files: Files, index: Arc<Index>) -> Option<Self> {
        let compile = move || WholeSchema::compile(&mut files, None, &index).ok();
        thread::Builder::new().stack_size(STACK_BYTES).spawn(compile).ok().map(Self)
    }

    pub fn is_done(&self) -> bool {
        self.0.is_finished()
    }

    /// `None` if the cache lacked a file.
    pub fn finish(self) -> Option<WholeSchema> {
        self.0.join().ok()?
    }
}
