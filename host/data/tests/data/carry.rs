use rstest::rstest;
use wasil_data::{Parser, Path, Style, xml};
use wasil_yang::{ModuleSet, Schema, Source};

use crate::support::expand;

fn compile(body: &str, previous: &Schema) -> std::sync::Arc<Schema> {
    let text = format!(
        "module m {{ namespace m; prefix m; container k {{ leaf v {{ type string; }} }} {body} }}"
    );
    let mut set = ModuleSet::default();
    set.implement(Source::parse("m.yang", text.as_str()).unwrap())
        .recompile(previous)
        .unwrap()
        .schema
}

const OLD: &str = "list l { key a; leaf a { type string; } leaf b { type uint8; } }";
const DATA: &str = "<l><a>10</><b>1</></><l><a>9</><b>200</></>";

#[rstest]
#[case::same(OLD, DATA, 0)]
#[case::retyped_key(
    "list l { key a; leaf a { type int8; } leaf b { type string; } }",
    "<l><a>9</><b>200</></><l><a>10</><b>1</></>",
    0
)]
#[case::narrowed(
    "list l { key a; leaf a { type string; } leaf b { type int8; } }",
    "<l><a>10</><b>1</></><l><a>9</></>",
    1
)]
#[case::moved_into_a_choice(
    "list l { key a; leaf a { type string; } choice c { leaf b { type uint8; } } }",
    DATA,
    0
)]
#[case::another_kind("leaf l { type string; }", "", 2)]
#[case::gone("", "", 2)]
fn carried(#[case] body: &str, #[case] expected: &str, #[case] lost: usize) {
    let old = compile(OLD, &Schema::default());
    let new = compile(body, &old);
    let tree =
        Parser::new(&old).xml(&expand(&format!("<k><v/></>{DATA}"))).unwrap().strict().unwrap();
    let carried = Parser::new(&new).lenient().carry(&old, &tree);

    let text = xml::to_string(&new, &carried.value, Style::EXACT).replace(" xmlns=\"m\"", "");
    assert_eq!(text, expand(&format!("<k><v/></>{expected}")));
    assert_eq!((carried.errors.len(), carried.unplaced.len()), (lost, lost));
    let untouched = Path::parse(&new, "/k").unwrap();
    assert!(carried.value.get(&untouched).unwrap().ptr_eq(tree.get(&untouched).unwrap()));
}
