//! Changes to the module set, each made by the writer as one transaction: load, upgrade and unload.

mod carry;
mod install;
mod transition;
mod unload;
