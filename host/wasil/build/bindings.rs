//! Makes the SDK's bindings ahead of time, since compiling wit-bindgen would cost each new plugin
//! minutes. The options are those in `guest-sdk/sdk/src/bindings.rs`.

use std::path::Path;
use std::{env, fs};

use anyhow::{Context, Result};
use wit_bindgen_core::wit_parser::Resolve;
use wit_bindgen_core::{Files, WorldGenerator};
use wit_bindgen_rust::{Opts, WithOption};

pub const WIT: &str = "../../wit";

pub fn generate() -> Result<()> {
    let mut resolve = Resolve::default();
    let (package, _) = resolve.push_dir(WIT)?;
    let world = resolve.select_world(&[package], Some("plugin"))?;
    let options = Opts {
        additional_derive_attributes: ["PartialEq", "Eq", "PartialOrd", "Ord", "Hash"]
            .map(String::from)
            .into(),
        with: vec![("wasi:io/poll@0.2.0".into(), WithOption::Path("wasip2::io::poll".into()))],
        pub_export_macro: true,
        export_macro_name: Some("__export_plugin".into()),
        ..Opts::default()
    };
    let mut files = Files::default();
    options.build().generate(&mut resolve, world, &mut files)?;
    let (_, code) = files.iter().next().context("wit-bindgen made no file")?;
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("bindings.rs"), code)?)
}
