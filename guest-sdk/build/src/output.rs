//! What the build script leaves for `wasil_sdk::plugin!`.

use std::fs;
use std::path::Path;

use crate::{Error, Result};

/// A YANG or YIN file that travels inside the plugin.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Carried {
    pub name: String,
    pub bytes: Vec<u8>,
}

pub struct Output {
    pub code: String,
    pub carried: Vec<Carried>,
}

impl Output {
    pub fn write(&self, manifest: &Path, out_dir: &Path) -> Result {
        let manifest = fs::read(manifest).map_err(Error::file(manifest))?;
        let yang =
            self.carried.iter().map(|file| (format!("wasil:yang/{}", file.name), &file.bytes));
        let sections = [("wasil:manifest".to_owned(), &manifest)].into_iter().chain(yang);

        let mut statics = String::from("{\n");
        for (index, (section, bytes)) in sections.enumerate() {
            let file = format!("section-{index}");
            write(&out_dir.join(&file), bytes)?;
            statics += &format!(
                "    #[allow(unsafe_code)]\n    #[unsafe(link_section = {section:?})]\n    \
                 static _SECTION_{index}: [u8; {}] = *include_bytes!({file:?});\n",
                bytes.len(),
            );
        }
        write(&out_dir.join("sections.rs"), statics + "}\n")?;
        write(&out_dir.join("yang.rs"), &self.code)
    }
}

/// Has Cargo run the script again when the file, or anything in the folder, changes.
pub fn watch(path: &Path) {
    println!("cargo::rerun-if-changed={}", path.display());
}

fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result {
    fs::write(path, bytes).map_err(Error::file(path))
}
