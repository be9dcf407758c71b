//! What wit-bindgen makes of `wit/`.

#[allow(missing_docs, unsafe_code, clippy::all)]
pub mod generated {
    #[cfg(not(feature = "bindgen"))]
    include!("../../../bindings.rs");

    // `host/wasil/build/bindings.rs` has the same options.
    #[cfg(feature = "bindgen")]
    wit_bindgen::generate!({
        path: "../../wit",
        world: "wasil:sil/plugin",
        additional_derives: [PartialEq, Eq, PartialOrd, Ord, Hash],
        with: { "wasi:io/poll@0.2.0": wasip2::io::poll },
        pub_export_macro: true,
        export_macro_name: "__export_plugin",
    });
}

pub(crate) use generated::exports::wasil::sil as exports;
pub(crate) use generated::wasil::sil::*;
