//! The modules that the server implements itself. Each is one file, which registers handlers for its
//! state and its operations by their schema paths, as a plugin does.

mod dispatch;
mod get_schema;
mod library;
mod monitoring;
mod mysession;
mod registry;
mod wasil_system;
mod yuma_system;

pub(crate) use dispatch::built_in_state;
pub(crate) use dispatch::invoke_built_in;
pub(crate) use registry::StateContext;
