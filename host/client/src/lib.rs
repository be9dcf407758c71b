//! The operator's shell: a client for any NETCONF server, driven by that server's YANG.
//!
//! A [`Shell`] runs commands, from a script or from the line editor. All that it prints goes
//! through one module, `output`, so that no text of a server's can drive the terminal.
//!
//! Internal to wasil: this API may change in any release.

mod commands;
mod editor;
mod error;
mod lookalikes;
mod message;
mod modules;
mod output;
mod parameters;
mod paths;
mod redirection;
mod remote;
mod script;
mod session;
mod shell;
mod values;
mod words;

pub use error::Error;
pub use output::{Format, Pager};
pub use session::Address;
pub use shell::{Options, Shell};

#[cfg(test)]
fn test_schema() -> std::sync::Arc<wasil_yang::Schema> {
    let ncx = "module yuma-ncx { namespace urn:ncx; prefix ncx; extension password; }";
    wasil_yang::compile(&[ncx, include_str!("../../../tests/yang/shop.yang")]).unwrap()
}

#[cfg(test)]
fn schema_with_namesakes() -> std::sync::Arc<wasil_yang::Schema> {
    let modules = [
        include_str!("../../../tests/yang/namesakes/north.yang"),
        include_str!("../../../tests/yang/namesakes/south.yang"),
        include_str!("../../../tests/yang/namesakes/annex.yang"),
    ];
    wasil_yang::compile(&modules).unwrap()
}
