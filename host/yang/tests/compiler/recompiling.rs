//! Ids and changes from one schema to the next.

use rstest::rstest;

use crate::*;

#[test]
fn ids_survive_a_load_and_an_unload_and_are_used_again() {
    let base = module("b", "identity i; container c { leaf l { type int8; } } container apart;");
    let extra = module("a", "import b { prefix b; } identity j; augment /b:c { anyxml x; }");
    let ids = |schema: &Schema| {
        let module = schema.module_by_name("b").unwrap().id;
        (module, schema.find("/b:c/l").unwrap().id(), schema.find_identity(module, "i").unwrap().id)
    };
    let first = set_of(&[&base]).compile().unwrap().schema;
    let loaded = set_of(&[&extra, &base]).recompile(&first).unwrap().schema;
    let unloaded = set_of(&[&base]).recompile(&loaded).unwrap().schema;
    let again = set_of(&[&base, &extra]).recompile(&unloaded).unwrap().schema;
    assert_eq!([&loaded, &unloaded, &again].map(|it| ids(it)), [ids(&first); 3]);
    assert_eq!(again.node_id_limit(), loaded.node_id_limit());

    let id = |path| loaded.find(path).unwrap().id();
    let changes = loaded.changes_since(&first);
    assert_eq!((&changes.added, &changes.changed), (&vec![id("/c/x")], &vec![]));
    assert_eq!(["/c", "/c/l", "/apart"].map(|it| changes.touches(id(it))), [true, false, false]);
    assert_eq!(unloaded.changes_since(&loaded).removed, [id("/c/x")]);
    assert!(unloaded.changes_since(&first).is_empty());
    assert!(unloaded.module_by_name("a").is_none());
}

#[rstest]
#[case::unique("list l { key k; unique a; leaf k { type int8; } _ }", "leaf a { type int8; }")]
#[case::default_case("choice h { default a; case b; _ }", "case a;")]
fn what_an_earlier_schema_had_cannot_be_named(#[case] body: &str, #[case] gone: &str) {
    let old = schema(&body.replace('_', gone));
    let faults = set_of(&[&module("m", &body.replace('_', ""))]).recompile(&old).unwrap_err();
    assert!(messages(&faults)[0].contains("has no"), "{faults}");
}

#[rstest]
#[case::description("leaf l { type int8; description _; }", "a", "b", &[])]
#[case::range("leaf l { type int8 { range _; } }", "1", "2", &["l"])]
#[case::default("leaf l { type int8; default _; }", "1", "2", &["l"])]
#[case::must("container c { must _; }", "1", "2", &["c"])]
#[case::when("container c { when _; }", "1", "2", &["c"])]
#[case::kind("_ l { type int8; }", "leaf", "leaf-list", &["l"])]
#[case::config("container c { config _; anyxml a; }", "true", "false", &["c", "a"])]
#[case::bound("leaf-list l { type int8; max-elements _; }", "1", "2", &["l"])]
#[case::default_case("choice h { default _; case a; case b; }", "a", "b", &["h"])]
#[case::target("leaf a { type _; } leaf r { type leafref { path ../a; } }", "int8", "int16", &["a", "r"])]
#[case::lost_identity("identity a; identity _ { base a; } leaf l { type identityref { base a; } }", "b", "c", &["l"])]
#[case::new_identity("identity a; _ leaf l { type identityref { base a; } }", "", "identity b { base a; }", &[])]
fn changed_nodes(
    #[case] body: &str,
    #[case] old: &str,
    #[case] new: &str,
    #[case] changed: &[&str],
) {
    let old = schema(&body.replace('_', old));
    let new = set_of(&[&module("m", &body.replace('_', new))]).recompile(&old).unwrap().schema;
    let names: Vec<_> =
        new.changes_since(&old).changed.iter().map(|&id| new.node(id).name()).collect();
    assert_eq!(names, changed);
}
