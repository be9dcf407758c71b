//! The server as the commands and the line editor share it: its session and its schema.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::Mutex;
use wasil_data::{Parsed, Parser, Tree};
use wasil_yang::Schema;

use crate::error::{Error, Result};
use crate::message::Message;
use crate::modules::{Index, Mentions, Modules};
use crate::output::{Format, Output};
use crate::paths::WorkingPath;
use crate::session::Session;

pub(crate) struct Remote {
    pub session: Session,
    pub output: Output,
    /// How the user named the server.
    pub name: String,
    /// The names of the notifications that were shown since the last `wait`.
    pub notified: Mutex<BTreeSet<String>>,
    pub working_path: Mutex<WorkingPath>,
    /// Whether this session has sent an edit since it last committed or discarded.
    pub has_edited: AtomicBool,
    modules: Mutex<Modules>,
    /// What has been said of the modules, so that it is said once.
    warned: Mutex<BTreeSet<String>>,
}

impl Remote {
    pub fn new(name: String, session: Session, modules: Modules, format: Format) -> Self {
        let (notified, working_path, has_edited, warned) = Default::default();
        let (output, modules) = (Output::new(format), modules.into());
        let remote =
            Self { session, output, name, notified, working_path, has_edited, modules, warned };
        remote.warn_of_modules();
        remote
    }

    /// It has all that the command in hand mentions, and may lack the rest.
    pub fn schema(&self) -> Arc<Schema> {
        Arc::clone(&self.modules.lock().schema)
    }

    /// A schema that has all that these words mention too.
    pub fn schema_for(&self, mentions: impl FnOnce() -> Option<Mentions>) -> Result<Arc<Schema>> {
        self.update_modules(|modules| modules.cover(&self.session, mentions))?;
        Ok(self.schema())
    }

    pub fn schema_for_messages(&self, messages: &[&Message]) -> Result<Arc<Schema>> {
        self.schema_for(|| Some(Mentions::in_messages(messages.iter().copied())))
    }

    pub fn whole_schema(&self) -> Result<Arc<Schema>> {
        self.schema_for(|| None)
    }

    /// Looks for modules that the schema lacks, and says whether there are any.
    pub fn widen_schema(&self) -> Result<bool> {
        Ok(self.refresh()? || self.update_modules(|modules| modules.complete(&self.session))?)
    }

    pub fn complete_schema_in_background(&self) {
        self.modules.lock().complete_in_background();
    }

    pub fn index(&self) -> Arc<Index> {
        Arc::clone(&self.modules.lock().index)
    }

    pub fn working_path(&self) -> WorkingPath {
        self.working_path.lock().clone()
    }

    /// Follows the server's modules, and says whether they had changed.
    pub fn refresh(&self) -> Result<bool> {
        self.update_modules(|modules| modules.refresh(&self.session))
    }

    fn update_modules<T>(&self, update: impl FnOnce(&mut Modules) -> Result<T>) -> Result<T> {
        let outcome = update(&mut self.modules.lock());
        self.warn_of_modules();
        outcome
    }

    fn warn_of_modules(&self) {
        let warnings: Vec<_> = self.index().warnings().collect();
        let warned =
            std::mem::replace(&mut *self.warned.lock(), warnings.iter().cloned().collect());
        warnings.iter().filter(|&it| !warned.contains(it)).for_each(|it| self.output.warn(it));
    }

    /// The datastore that edits go to.
    pub fn target(&self) -> &'static str {
        if self.session.can("candidate") { "candidate" } else { "running" }
    }

    /// Sends an operation, and passes on the server's warnings.
    pub fn call(&self, operation: &str) -> Result<Message> {
        let reply = self.session.call(operation)?;
        reply.refusals().for_each(|warning| self.output.warn(&warning.to_string()));
        Ok(reply)
    }

    /// The notifications that have come, each ready to print.
    pub fn notifications(&self) -> Vec<String> {
        let (messages, dropped) = self.session.take_notifications();
        let show = |message| {
            // A notification is shown even if its module is not to be had.
            let schema = self.schema_for_messages(&[message]).unwrap_or_else(|_| self.schema());
            self.output.notification(&schema, message)
        };
        let (names, texts): (Vec<_>, Vec<_>) = messages.iter().map(show).unzip();
        self.notified.lock().extend(names);
        let loss = (dropped > 0).then(|| format!("{dropped} notifications were dropped\n"));
        loss.into_iter().chain(texts).collect()
    }
}

/// A `get-config` of `source` or, without one, a `get`. `rest` is its filter and other parameters.
pub(crate) fn retrieval(source: Option<&str>, rest: &str) -> String {
    match source {
        Some(source) => format!("<get-config><source><{source}/></source>{rest}</get-config>"),
        None => format!("<get>{rest}</get>"),
    }
}

pub(crate) fn subtree_filter(content: &str) -> String {
    format!(r#"<filter type="subtree">{content}</filter>"#)
}

/// The `<data>` of a reply, as far as it fits the schema.
pub(crate) fn data(schema: &Schema, reply: &Message) -> Result<Parsed<Tree>> {
    let mut reader = reply.reader()?;
    while let Some(start) = reader.next_child().map_err(Error::protocol)? {
        if start.name == "data" {
            return Parser::new(schema).lenient().xml_content(&mut reader).map_err(Error::protocol);
        }
        reader.skip().map_err(Error::protocol)?;
    }
    Err(Error::Protocol("the reply has no <data>".to_owned()))
}
