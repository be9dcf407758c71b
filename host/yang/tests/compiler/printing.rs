//! YANG to YIN and back.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use wasil_yang::{Statement, print};

use crate::*;

fn statements(source: &Source) -> Vec<(usize, &str, Option<&str>)> {
    let all = source.root().everything();
    all.map(|it: Statement<'_>| (it.ancestors().count(), it.name(), it.argument())).collect()
}

#[track_caller]
fn assert_round_trip(body: &str) {
    let library = module(
        "lib",
        "extension note { argument text { yin-element true; } } extension tag { argument name; } extension flag;",
    );
    let reprint = |text: &str, print: fn(&Schema, &Source) -> String| {
        let schema = compile(&[&library, text]).unwrap();
        print(&schema, schema.module_by_name("m").unwrap().source().unwrap())
    };
    let original = module("m", &format!("import lib {{ prefix l; }} {body}"));
    let yin = reprint(&original, print::yin);
    let yang = reprint(&yin, print::yang);
    assert_eq!(statements(&source(&yin)), statements(&source(&original)), "{yin}");
    assert_eq!(statements(&source(&yang)), statements(&source(&original)), "{yang}");
}

#[test]
fn extensions_keep_their_arguments() {
    assert_round_trip(
        "container c { l:note 'a < b' { l:flag; } l:tag x { l:tag y; } l:flag { l:flag; } l:note ''; }
         rpc r { input { leaf l { type string { pattern '\\d\"' { error-message no; } } } } }",
    );
}

#[test]
fn yin_may_have_prefixes_of_its_own() {
    let yin = r#"<y:module xmlns:y="urn:ietf:params:xml:ns:yang:yin:1" name="m">
        <y:namespace uri="urn:m"/><y:prefix value="m"/><y:extension name="flag"/>
        <y:container name="c"><!-- a comment --><flag xmlns="urn:m"/>
          <y:description><y:text>a &amp; <![CDATA[<b>]]>&#33;</y:text></y:description>
        </y:container></y:module>"#;
    let schema = compile(&[yin]).unwrap();
    let container = schema.find("/c").unwrap();
    assert_eq!(container.description(), Some("a & <b>!"));
    assert!(container.extension("m", "flag").is_some());
    assert_refused(&[&yin.replace("name=\"c\"", "name=\"c\" size=\"1\"")], "no attribute `size`");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_text_survives(text in "[a \t\n\"\\\\<&>;{}/*+\u{e9}]{0,12}") {
        assert_round_trip(&format!("description '{text}'; container c {{ presence '{text}'; l:note '{text}'; }}"));
    }
}
