//! Each case is some YANG and lines that its code must have. That the code compiles and works is
//! shown by the plugin `fixtures/typed`.

use rstest::rstest;

use super::generate;

#[rstest]
#[case::optional("container c { leaf a { type int8; } }", &["pub a: Option<i8>,"])]
#[case::mandatory("container c { leaf a { type binary; mandatory true; } }", &["pub a: Vec<u8>,"])]
#[case::default("container c { leaf a { type uint8; default 3; } }", &["pub a: u8,"])]
#[case::empty("container c { leaf a { type empty; } }", &["pub a: bool,"])]
#[case::feature(
    "feature f; container c { leaf a { if-feature f; type uint8; mandatory true; } }",
    &["/// Needs the feature `f`.", "pub a: Option<u8>,", "pub mod features {"],
)]
#[case::when(
    "container c { leaf a { when '../b'; type uint8; default 1; } leaf b { type empty; } }",
    &["pub a: Option<u8>,"],
)]
#[case::presence(
    "container c { container a { presence p; } container b; }",
    &["pub a: Option<c::A>,", "pub b: c::B,"],
)]
#[case::state_beside_config(
    "list l { key k; leaf k { type string; } leaf s { config false; type boolean; } }",
    &[
        "pub const L: wasil_sdk::node::Config<L, LKeys> =",
        "pub const L_STATE: wasil_sdk::node::StateList<LState, ()> =",
        "pub const S: wasil_sdk::node::State<bool, super::LKeys> =",
        r#"wasil_sdk::node::State::new("/m:l[k]/s");"#,
    ],
)]
#[case::a_given_name_beats_a_made_up_one(
    "container a { leaf s { config false; type string; } } container a-state { config false; }",
    &["pub const A_STATE: wasil_sdk::node::State<AState, ()> =", "pub struct AOperational {"],
)]
#[case::nested_keys(
    "list a { key n; leaf n { type string; } list b { key n; leaf n { type uint8; } } }",
    &["0 a_n: String,", "1 n: u8,"],
)]
#[case::union_of_strings(
    "container c { leaf a { type union { type string { length 1; } type string; } } }",
    &["pub a: Option<String>,"],
)]
#[case::leafref_shares_its_targets_type(
    "container c { leaf r { type leafref { path /d/e; } } }
     container d { leaf e { type enumeration { enum x; } } }",
    &["pub r: Option<d::E>,"],
)]
#[case::typedef(
    "typedef t { type bits { bit type; } } container c { leaf a { type t; } }",
    &["pub a: Option<types::T>,", r#"r#type = "type","#],
)]
#[case::prelude("container option { container string; }", &["pub string: option::MString,"])]
#[case::empty_operation("rpc r;", &["pub const R: wasil_sdk::node::Operation<(), (), ()> ="])]
#[case::description_stays_a_comment(
    "container c { description \"one\n  */ \u{202e}two\"; }",
    &["/// one", "/// */  two"],
)]
fn generates(#[case] body: &str, #[case] lines: &[&str]) {
    let module = format!("module m {{ yang-version 1.1; namespace m:m; prefix m; {body} }}");
    let code = generate(&wasil_yang::compile(&[&module]).unwrap()).code;
    for expected in lines {
        assert!(code.lines().any(|line| line.trim() == *expected), "no `{expected}` in\n{code}");
    }
}
