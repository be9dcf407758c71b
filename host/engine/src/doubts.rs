//! Which edits each plugin's device may hold although running does not.
//!
//! A failure to write them down is logged and stops nothing, since a revert cannot be refused.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use itertools::Itertools;
use parking_lot::Mutex;
use wasil_store::{EditInDoubt, Journal};

/// How many edits may wait for one plugin to undo them. Beyond that, the oldest is given up.
const MAX_EDITS_TO_UNDO: usize = 256;

/// After this many instances in a row have failed in the undoing, the next starts without it.
const MAX_ATTEMPTS: u32 = 3;

pub(crate) struct Doubts {
    journal: Arc<dyn Journal>,
    has_unsaved: AtomicBool,
    /// Oldest first.
    to_undo: Mutex<Vec<EditInDoubt>>,
    attempts: Mutex<BTreeMap<String, u32>>,
}

impl Doubts {
    pub fn new(journal: Arc<dyn Journal>) -> Self {
        let (has_unsaved, to_undo, attempts) = Default::default();
        Self { journal, has_unsaved, to_undo, attempts }
    }

    /// At boot, takes over what the last run left in doubt.
    pub fn recover(&self) {
        let files = self.journal.doubts();
        if let Some(edits) = logged(files.left_by_last_run()) {
            self.add_to_undo(edits);
            logged(files.clear_unsaved());
        }
    }

    pub fn add_unsaved(&self, edit: &EditInDoubt) {
        self.has_unsaved.store(true, Ordering::Relaxed);
        logged(self.journal.doubts().add_unsaved(edit));
    }

    /// Every edit so far has been saved, has been rolled back, or waits to be undone.
    pub fn clear_unsaved(&self) {
        if self.has_unsaved.swap(false, Ordering::Relaxed) {
            logged(self.journal.doubts().clear_unsaved());
        }
    }

    pub fn add_to_undo(&self, edits: Vec<EditInDoubt>) {
        if edits.is_empty() {
            return;
        }
        self.change(|to_undo| {
            for edit in edits {
                // A client may send an edit that fails again and again.
                if to_undo.last() != Some(&edit) {
                    to_undo.push(edit);
                }
            }
            let mut counts = BTreeMap::<String, usize>::new();
            for edit in to_undo.iter_mut().rev() {
                edit.places.retain(|name, places| {
                    let count = counts.entry(name.clone()).or_default();
                    *count += 1;
                    if *count > MAX_EDITS_TO_UNDO {
                        tracing::error!(plugin = name, "giving up undoing an edit of {places:?}");
                    }
                    *count <= MAX_EDITS_TO_UNDO
                });
            }
        });
    }

    /// The edits that a new instance is to undo, oldest first.
    pub fn begin_undoing(&self, name: &str) -> Vec<String> {
        let edits: Vec<_> = (self.to_undo.lock().iter())
            .filter(|it| it.places.contains_key(name))
            .map(|it| it.edit.clone())
            .collect();
        let mut attempts = self.attempts.lock();
        let so_far = attempts.remove(name).unwrap_or(0);
        if edits.is_empty() || so_far >= MAX_ATTEMPTS {
            return Vec::new();
        }
        attempts.insert(name.to_owned(), so_far + 1);
        edits
    }

    /// The instance has come through the undoing alive, whether or not it refused some of it.
    pub fn note_survived(&self, name: &str) {
        self.attempts.lock().remove(name);
    }

    /// Its device is right again, or is no longer the server's concern.
    pub fn forget(&self, name: &str) {
        self.note_survived(name);
        if !self.places_of(name).is_empty() {
            self.change(|to_undo| to_undo.iter_mut().for_each(|it| drop(it.places.remove(name))));
        }
    }

    /// Where its device may differ from running.
    pub fn places_of(&self, name: &str) -> Vec<String> {
        let to_undo = self.to_undo.lock();
        to_undo.iter().filter_map(|it| it.places.get(name)).flatten().unique().cloned().collect()
    }

    fn change(&self, change: impl FnOnce(&mut Vec<EditInDoubt>)) {
        let mut to_undo = self.to_undo.lock();
        change(&mut to_undo);
        to_undo.retain(|edit| !edit.places.is_empty());
        logged(self.journal.doubts().set_to_undo(&to_undo));
    }
}

fn logged<T>(result: Result<T, wasil_store::Error>) -> Option<T> {
    result.inspect_err(|error| tracing::error!("keeping the edits in doubt: {error}")).ok()
}
