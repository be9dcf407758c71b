//! Files as people save them, and the module path.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use rstest::rstest;
use wasil_yang::ModulePath;

use crate::*;

fn clean() -> String {
    module("m", "container c {\n  description\n    \"caf\u{e9}\n     au lait\";\n}")
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[rstest]
#[case::mark(format!("\u{feff}{}", clean()).into(), 0)]
#[case::crlf(clean().replace('\n', "\r\n").into(), 0)]
#[case::tabs(clean().replace("\n    ", "\n\t").into(), 0)]
#[case::utf16_le(utf16(&format!("\u{feff}{}", clean().replace('\n', "\r\n")), u16::to_le_bytes), 0)]
#[case::utf16_be(utf16(&format!("\u{feff}{}", clean()), u16::to_be_bytes), 0)]
#[case::utf16_with_no_mark(utf16(&clean(), u16::to_le_bytes), 0)]
#[case::latin1(clean().chars().map(|c| c as u8).collect(), 1)]
fn encodings(#[case] bytes: Vec<u8>, #[case] warnings: usize) {
    let source = Source::parse("m.yang", bytes).unwrap();
    let compiled = ModuleSet::default().implement(source).compile().unwrap();
    assert_eq!(compiled.schema.find("/c").unwrap().description(), Some("caf\u{e9}\nau lait"));
    assert_eq!(compiled.warnings.0.len(), warnings);
}

fn write(folder: &Path, name: &str, revision: &str) {
    let path = folder.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, module("m", &format!("revision {revision};"))).unwrap();
}

#[rstest]
#[case::newest(None, Some("a/b/m@2022-01-01.yang"))]
#[case::by_its_name(Some("2020-01-01"), Some("m@2020-01-01.yang"))]
#[case::by_its_content(Some("2021-01-01"), Some("a/m.yang"))]
#[case::absent(Some("2019-01-01"), None)]
fn revisions_in_nested_folders(#[case] revision: Option<&str>, #[case] file: Option<&str>) {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "m@2020-01-01.yang", "2020-01-01");
    write(folder.path(), "a/m.yang", "2021-01-01");
    write(folder.path(), "a/b/m@2022-01-01.yang", "2022-01-01");
    std::os::unix::fs::symlink(folder.path(), folder.path().join("a/circle")).unwrap();
    let found = ModulePath::new([folder.path()]).find("m", revision).unwrap();
    assert_eq!(found.map(|it| it.origin().into()), file.map(|file| folder.path().join(file)));
}

#[test]
fn a_file_is_parsed_once_until_it_changes() {
    let folder = tempfile::tempdir().unwrap();
    let path = ModulePath::new([folder.path()]);
    assert_eq!(path.find("m", None).unwrap(), None);

    write(folder.path(), "m.yang", "2020-01-01");
    let file = fs::File::open(folder.path().join("m.yang")).unwrap();
    file.set_modified(std::time::UNIX_EPOCH).unwrap();
    let first = path.find("m", None).unwrap().unwrap();
    assert_eq!(path.clone().find("m", None).unwrap(), Some(first));

    write(folder.path(), "m.yang", "2021-01-01");
    assert_eq!(path.find("m", None).unwrap().unwrap().revision(), Some("2021-01-01"));
}

#[test]
fn a_missing_module_names_the_folders_and_a_near_name() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("toaster.yang"), module("other", "")).unwrap();
    let set = ModuleSet::new(ModulePath::new([folder.path(), "/no/such".as_ref()]));
    let text = set.find("toastr", None).unwrap_err().to_string();
    assert!(text.contains(&format!("searched {}, /no/such", folder.path().display())), "{text}");
    assert!(text.contains("did you mean `toaster`?"), "{text}");
    assert!(set.find("toaster", None).unwrap_err().to_string().contains("but holds `other`"));
    assert!(set.find("../toaster", None).unwrap_err().to_string().contains("was not found"));
}

#[test]
fn the_last_resort_has_what_the_folders_lack() {
    static SPARE: LazyLock<[Source; 1]> =
        LazyLock::new(|| [source(&module("m", "revision 2022-01-01;"))]);
    let folder = tempfile::tempdir().unwrap();
    let path = ModulePath::new([folder.path()]).with_last_resort(|| &*SPARE);
    assert_eq!(path.find("m", None).unwrap().as_ref(), SPARE.first());

    write(folder.path(), "m.yang", "2020-01-01");
    assert_eq!(path.find("m", None).unwrap().unwrap().revision(), Some("2020-01-01"));
    assert_eq!(path.find("m", Some("2022-01-01")).unwrap().as_ref(), SPARE.first());
    assert_eq!(path.find("m", Some("2021-01-01")).unwrap(), None);
}

/// Faults of the grammar and of the schema, each after prose, and one inside it.
const FAULTY: &str = r#"description "The module.";
container c { description "One
  and two."; reference "Here." { m:unknown; }
  leaf a { description "A."; description "Again."; type strung; }
  leaf b { reference "B."; type string; must "../a[" { description "Open."; } }
}"#;

fn faults(source: Source) -> Diagnostics {
    ModuleSet::default().implement(source).compile().unwrap_err()
}

#[rstest]
#[case::plain(module("m", FAULTY).into())]
#[case::utf16(utf16(&module("m", FAULTY).replace('\n', "\r\n"), u16::to_le_bytes))]
fn faults_keep_their_places_after_the_file_has_changed(#[case] bytes: Vec<u8>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let source = Source::read(file.path()).unwrap();
    fs::write(&file, module("m", "")).unwrap();

    let faults = faults(source);
    let lines: Vec<_> = faults.iter().map(|it| it.location.as_ref().unwrap().line).collect();
    assert_eq!(lines, [4, 5, 5, 6]);
    assert!(faults.to_string().contains("leaf a {"), "{faults}");
}
