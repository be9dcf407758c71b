//! Saying what the plugin wants to be called for.

mod edits;
pub(crate) mod hooks;
mod requests;
mod system;

use std::collections::BTreeMap;

use crate::bindings::{registration, types};
use crate::{Error, Result};

/// Connects schema nodes and events to the functions that handle them, during
/// [`Plugin::init`](crate::Plugin::init). The plugin is called for nothing else.
///
/// Each handler gets the plugin's state first, so a method of `P` will do. Registering fails if the
/// schema has no fitting node or the plugin lacks the grant.
pub struct Registrar<'a, P> {
    raw: &'a registration::Registrar,
    pub(crate) handlers: Handlers<P>,
    /// The server takes one handler for a node, while the SDK takes one for each of its phases.
    edit_ids: BTreeMap<String, usize>,
    /// The handlers that are told of defaults as those come into use.
    default_ids: BTreeMap<String, usize>,
    operation_ids: BTreeMap<String, usize>,
}

/// Everything registered. A handler's number for the server is its index.
pub(crate) struct Handlers<P> {
    pub edits: Vec<Vec<edits::Handler<P>>>,
    pub states: Vec<requests::StateHandler<P>>,
    pub operations: Vec<requests::OperationHandlers<P>>,
    pub hooks: hooks::Hooks<P>,
    pub system: system::System<P>,
}

impl<'a, P> Registrar<'a, P> {
    pub(crate) fn new(raw: &'a registration::Registrar) -> Self {
        let handlers = Handlers {
            edits: Vec::new(),
            states: Vec::new(),
            operations: Vec::new(),
            hooks: hooks::Hooks::new(),
            system: system::System::new(),
        };
        Self {
            raw,
            handlers,
            edit_ids: BTreeMap::new(),
            default_ids: BTreeMap::new(),
            operation_ids: BTreeMap::new(),
        }
    }
}

/// Adds a handler once the server has accepted its number, and returns that.
fn add<H>(
    handlers: &mut Vec<H>,
    handler: H,
    register: impl FnOnce(u32) -> Result<(), types::Error>,
) -> Result<usize> {
    let id = handlers.len();
    register(u32::try_from(id)?).map_err(Error::from_wit)?;
    handlers.push(handler);
    Ok(id)
}

/// The handler that the server calls by number.
pub(crate) fn find<H>(handlers: &mut [H], id: u32) -> Result<&mut H> {
    let unknown = || Error::failed(format!("the plugin registered no handler {id}"));
    handlers.get_mut(id as usize).ok_or_else(unknown)
}
