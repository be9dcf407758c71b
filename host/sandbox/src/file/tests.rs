use rstest::rstest;
use ssh_key::PrivateKey;
use ssh_key::private::Ed25519Keypair;

use super::*;

const MANIFEST: &[u8] = b"name = 'p'\nversion = '1'";

fn component(inside: &str, version: &str) -> Bytes {
    let text = format!(
        r#"(component {inside} (instance $i) (export "wasil:sil/lifecycle@{version}" (instance $i)))"#
    );
    wat::parse_str(text).unwrap().into()
}

fn pack(component: Bytes, yang_name: &str) -> Result<PluginFile, FileError> {
    let yang = BTreeMap::from([(yang_name.to_owned(), b"module p {}".to_vec())]);
    PluginFile::pack(component, MANIFEST, &yang)
}

pub(crate) fn plugin() -> PluginFile {
    pack(component("", "1.0.0"), "p.yang").unwrap()
}

fn parse(bytes: impl Into<Bytes>) -> Result<PluginFile, FileError> {
    PluginFile::parse(bytes.into(), &Limits::default())
}

fn key(seed: u8) -> PrivateKey {
    Ed25519Keypair::from_seed(&[seed; 32]).into()
}

const LINKED: &str = r#"(core module
    (@custom "wasil:manifest" "name = 'linked'\nversion = '1'")
    (@custom "wasil:yang/linked.yang" "module linked {}"))"#;

#[test]
fn sections_are_found_inside_the_core_module() {
    let file = parse(component(LINKED, "1.0.0")).unwrap();
    assert_eq!(file.manifest().name, "linked");
    assert_eq!(file.yang().map(|(name, _)| name).collect::<Vec<_>>(), ["linked.yang"]);
}

#[test]
fn packing_replaces_what_was_carried() {
    let once = pack(component(LINKED, "1.0.0"), "old.yang").unwrap();
    let twice = pack(once.signed_by(&key(1)).unwrap().into(), "p@2026-01-01.yin").unwrap();
    assert_eq!(twice.manifest().name, "p");
    assert_eq!(twice.yang().map(|(name, _)| name).collect::<Vec<_>>(), ["p@2026-01-01.yin"]);
    assert_eq!(twice.signature(), Signature::Absent);
    assert_eq!(twice.component().concat(), component(LINKED, "1.0.0"));
}

#[rstest]
#[case(parse(""), "is empty")]
#[case(parse("#!/bin/sh"), "not a WebAssembly component")]
#[case(parse(wat::parse_str("(module)").unwrap()), "core WebAssembly module")]
#[case(parse(plugin().bytes().slice(..20)), "truncated")]
#[case(parse(component("", "1.0.0")), "no manifest")]
#[case(parse(component(&LINKED.repeat(2), "1.0.0")), "two sections")]
#[case(parse(component(LINKED, "1.1.0")), "newer WIT")]
#[case(parse(component(LINKED, "2.0.0")), "newer WIT")]
#[case(pack(wat::parse_str("(component)").unwrap().into(), "p.yang"), "not a plugin")]
#[case(pack(component("", "1.0.0"), "../p.yang"), "not a YANG file's name")]
fn refused(#[case] outcome: Result<PluginFile, FileError>, #[case] cause: &str) {
    let error = outcome.unwrap_err().to_string();
    assert!(error.contains(cause), "{error}");
}

#[test]
fn no_cut_or_changed_byte_panics_or_keeps_the_signature() {
    let linked = parse(component(LINKED, "1.0.0")).unwrap();
    let signed = linked.signed_by(&key(1)).unwrap();
    for position in 0..linked.bytes().len() {
        let mut changed = signed.clone();
        changed[position] ^= 1;
        for bytes in [changed, signed[..position].to_vec()] {
            let signature = parse(bytes).map(|file| file.signature());
            assert!(!matches!(signature, Ok(Signature::Intact(_))), "at {position}");
        }
    }
}

#[test]
fn only_an_intact_signature_of_a_listed_key_is_trusted() {
    let trusted = TrustedSigners(vec![key(1).public_key().clone()]);
    let check = |bytes: Vec<u8>| trusted.check(&parse(bytes).unwrap().signature());
    let by_stranger = plugin().signed_by(&key(2)).unwrap();
    let mut signed = parse(by_stranger.clone()).unwrap().signed_by(&key(1)).unwrap();

    assert!(check(signed.clone()).is_ok());
    assert!(matches!(check(plugin().bytes().to_vec()), Err(Untrusted::Unsigned)));
    assert!(matches!(check(by_stranger), Err(Untrusted::Unknown(_))));
    sections::append(&mut signed, "wasil:yang/more.yang", b"");
    assert!(matches!(check(signed), Err(Untrusted::Altered)));
}
