//! RPCs and actions: authorised, checked, handed to whoever implements them, and checked again.

mod check;
mod invoke;

pub use invoke::{Invocation, OperationReply};
