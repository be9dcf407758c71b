//! From a plugin's folder to its schema, and from that to the build's output.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use wasil_yang::{Compiled, Features, ModulePath, ModuleSet, Source};

use crate::output::{self, Carried, Output};
use crate::{Error, MANIFEST, Result, YANG_FOLDER, generator};

/// What the build needs of `plugin.toml`. The rest is the server's to check.
#[derive(Debug, Deserialize)]
struct Manifest {
    name: String,
    #[serde(default)]
    modules: Vec<String>,
    #[serde(default)]
    features: BTreeMap<String, BTreeSet<String>>,
    #[serde(default)]
    build: Build,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Build {
    /// Folders to search after `yang/`, relative to the crate.
    modpath: Vec<PathBuf>,
    /// Modules that get typed code though the plugin does not implement them.
    uses: Vec<String>,
}

pub fn build(crate_dir: &Path) -> Result<Output> {
    let manifest = Manifest::read(&crate_dir.join(MANIFEST))?;
    let folders = manifest.folders(crate_dir);
    folders.iter().for_each(|folder| output::watch(folder));

    let Compiled { schema, .. } = manifest.compile(folders).map_err(Error::Yang)?;
    let mut carried = schema.sources().map(carry).collect::<Result<Vec<_>>>()?;
    carried.sort();
    carried.dedup();
    Ok(Output { code: generator::generate(&schema).code, carried })
}

impl Manifest {
    fn read(path: &Path) -> Result<Self> {
        let text = fs::read_to_string(path).map_err(Error::file(path))?;
        toml::from_str(text.trim_start_matches('\u{feff}')).map_err(Error::Manifest)
    }

    fn folders(&self, crate_dir: &Path) -> Vec<PathBuf> {
        let own = Some(crate_dir.join(YANG_FOLDER)).filter(|folder| folder.is_dir());
        own.into_iter().chain(self.build.modpath.iter().map(|it| crate_dir.join(it))).collect()
    }

    fn compile(&self, folders: Vec<PathBuf>) -> Result<Compiled, wasil_yang::Diagnostics> {
        let mut set = ModuleSet::new(ModulePath::new(folders));
        let modules =
            if self.modules.is_empty() { std::slice::from_ref(&self.name) } else { &self.modules };
        for module in modules.iter().chain(&self.build.uses) {
            set.implement(set.find(module, None)?);
        }
        for (module, features) in &self.features {
            set.set_features(module, Features::Only(features.clone()));
        }
        set.compile()
    }
}

fn carry(source: &Source) -> Result<Carried> {
    let path = Path::new(source.origin());
    Ok(Carried {
        name: generator::file_name(source),
        bytes: fs::read(path).map_err(Error::file(path))?,
    })
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    const FILES: [(&str, &str); 4] = [
        (
            "yang/a.yang",
            "module a { namespace a:a; prefix a; import b { prefix b; } revision 2026-01-02;
               feature f; leaf x { if-feature f; type b:t; } }",
        ),
        ("yang/unused.yang", "module unused { namespace u:u; prefix u; leaf y { type string; } }"),
        ("more/b.yang", "module b { namespace b:b; prefix b; typedef t { type string; } }"),
        ("yang/broken.yang", "module broken { namespace c:c; prefix c; leaf x { type strng; } }"),
    ];

    fn build_with(manifest: &str) -> Result<Output> {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in FILES.into_iter().chain([(MANIFEST, manifest)]) {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        build(folder.path())
    }

    #[rstest]
    #[case("", &["a@2026-01-02.yang", "b.yang"], "pub const X:", "pub const Y:")]
    #[case("build.uses = ['unused']", &["a@2026-01-02.yang", "b.yang", "unused.yang"], "const Y:", "Z")]
    #[case("features.a = []", &["a@2026-01-02.yang", "b.yang"], "pub const F:", "pub const X:")]
    fn carries_and_generates_what_the_manifest_names(
        #[case] setting: &str,
        #[case] files: &[&str],
        #[case] present: &str,
        #[case] absent: &str,
    ) {
        let manifest = format!("\u{feff}name = 'a'\r\nbuild.modpath = ['more']\r\n{setting}");
        let Output { code, carried } = build_with(&manifest).unwrap();
        assert_eq!(carried.iter().map(|file| &file.name).collect::<Vec<_>>(), files);
        assert!(code.contains(present) && !code.contains(absent), "{code}");
    }

    #[rstest]
    #[case("name = 'a'", "a.yang:1")]
    #[case("name = 'nowhere'", "nowhere")]
    #[case("name = 'broken'", "strng")]
    #[case("name = 'a'\n[build]\nmodpth = []", "unknown field `modpth`")]
    fn names_the_cause(#[case] manifest: &str, #[case] cause: &str) {
        let error = build_with(manifest).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
