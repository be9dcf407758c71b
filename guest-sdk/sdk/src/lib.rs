//! Write a wasil plugin in Rust.
//!
//! A plugin is a type that implements [`Plugin`], named once in [`plugin!`]. Its `init` tells a
//! [`Registrar`] which functions handle which nodes:
//!
//! ```text
//! wasil_sdk::plugin!(Appliance);
//!
//! impl Plugin for Appliance {
//!     fn init(on: &mut Registrar<Self>) -> Result<Self> {
//!         on.configure(yang::TOASTER, Self::configure)?;
//!         on.operation(yang::MAKE_TOAST, Self::make_toast)?;
//!         Ok(Self::default())
//!     }
//! }
//! ```
//!
//! The `yang` module is what `wasil-build` generated from the plugin's YANG. Wherever one of its
//! constants fits, so does a path as text, such as `"/toaster:toaster"`; the data is then a [`Tree`].
//!
//! The crate also compiles for the host, for lints and unit tests. There, calls to the server panic.

mod bindings;
mod callbacks;
mod change;
mod codec;
mod component;
pub mod datastore;
mod edit;
mod error;
mod leaf_types;
pub mod log;
pub mod node;
mod notification;
mod operation;
mod paging;
mod path;
mod plugin;
pub mod program;
mod registrar;
pub mod schema;
pub mod settings;
mod state;
mod timer;
mod transaction;
mod tree;
mod value;
mod watch;

pub use bindings::transactions::EditOperation;
pub use bindings::types::{Datastore, Decimal, ErrorTag, Key, Phase, Value};
pub use change::{Change, Editor, Position, submit};
pub use codec::{Decode, Encode, Keys};
pub use edit::Edit;
pub use error::{Error, Result};
pub use notification::notify;
pub use operation::{Call, Reply};
pub use path::Path;
pub use plugin::{Migration, Plugin};
pub use registrar::Registrar;
pub use state::{Get, Page};
pub use timer::Timer;
pub use transaction::{Session, Transaction};
pub use tree::{Element, Tree};
pub use value::Empty;
/// The WASI bindings whose pollables a [`Watch`] takes. Sockets come from here too.
pub use wasip2 as wasi;
pub use watch::Watch;

/// For [`plugin!`] and generated code, and no part of the API.
#[doc(hidden)]
pub mod __private {
    pub use crate::bindings::generated as bindings;
    pub use crate::codec::{key, or_default};
    pub use crate::component::Component;
}
