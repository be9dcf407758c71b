//! What the RFCs forbid, but is served with a warning.

use rstest::rstest;

use crate::*;

const OTHER: &str = "container top { config false; } feature far;";
const METADATA: &str = "extension annotation { argument name; }";
const HEAD: &str = "import o { prefix o; } import ietf-yang-metadata { prefix md; }
    feature f; feature g; feature needs-f { if-feature f; } extension e;";

fn warnings(text: &str) -> Diagnostics {
    let mut set = set_of(&[text]);
    set.provide(source(&module("o", OTHER)));
    set.provide(source(&module("ietf-yang-metadata", METADATA)));
    set.compile().unwrap().warnings
}

/// `good` fills the gap, `_`, with no warning, and `bad` with one that holds `expected`.
#[track_caller]
fn assert_tolerated(text: &str, good: &str, bad: &str, expected: &str) {
    let none = warnings(&text.replace('_', good));
    assert!(none.is_empty(), "{none}");
    let found = warnings(&text.replace('_', bad));
    assert!(matches!(messages(&found)[..], [only] if only.contains(expected)), "{found}");
}

#[rstest]
#[case::empty_list("list l { config false; _ }", "anyxml a;", "", "at least one data node")]
#[case::empty_augment("augment /o:top { _ }", "anyxml a;", "", "at least one data node")]
#[case::nested_choices(
    "choice c { case x { choice i; } case y { choice _; } }",
    "j",
    "i",
    "here already"
)]
#[case::choice_in_its_namesake("choice c { case x { choice _; } }", "i", "c", "here already")]
#[case::nested_choice_and_leaf(
    "anyxml a; choice c { case x { choice _; } }",
    "i",
    "a",
    "here already"
)]
#[case::case_prefix("choice c { default _:a; anyxml a; }", "m", "o", "not a node of `o`")]
#[case::unknown_case_prefix("choice c { default _:a; anyxml a; }", "m", "x", "no import has")]
#[case::key_prefix("list l { key _:k; leaf k { type int8; } }", "m", "o", "not a node of `o`")]
#[case::key_feature(
    "grouping k { leaf k { type int8; } } list l { key k; uses k { _ } }",
    "",
    "if-feature f;",
    "cannot have an `if-feature`"
)]
#[case::key_tested_twice(
    "list l { key 'a b'; leaf a { type int8; } leaf b { type int8; } } leaf n { type int8; }
     leaf r { type leafref { path '/l[a=current()/../n][_=current()/../n]/a'; } }",
    "b",
    "m:a",
    "tests the key `a` twice"
)]
#[case::range_sign("leaf l { type int8 { range '-1 | _..9'; } }", "0", "+1", "no `+`")]
#[case::length_zero("leaf l { type string { length 0.._; } }", "10", "010", "no leading zero")]
#[case::default_identity(
    "identity b; identity i { base b; _ } leaf l { type identityref { base b; } default i; }",
    "",
    "if-feature f;",
    "cannot depend on an `if-feature`"
)]
#[case::default_in_union(
    "leaf l { type union { type int8; type enumeration { enum a { _ } } } default a; }",
    "",
    "if-feature f;",
    "cannot depend on an `if-feature`"
)]
#[case::default_through_leafref(
    "leaf t { type bits { bit a { _ } } } leaf l { type leafref { path /t; } default a; }",
    "",
    "if-feature f;",
    "cannot depend on an `if-feature`"
)]
#[case::default_position(
    "leaf-list v { type int8; } leaf l { type instance-identifier; default '/m:v[_]'; }",
    ".=\"1\"",
    "1",
    "by its position"
)]
#[case::default_to_state(
    "anyxml s { config false; }
     leaf l { type instance-identifier { require-instance _; } default /m:s; }",
    "false",
    "true",
    "from configuration to state"
)]
#[case::when_cycle(
    "choice c { when b; anyxml a; } anyxml b { when ../_; } anyxml z;",
    "z",
    "a",
    "depends, through others, on itself"
)]
#[case::grammar_in_extension("m:e { leaf l { _ } }", "type int8;", "", "`leaf` needs a `type`")]
#[case::argument_in_extension("m:e { m:e { config _; } }", "true", "yes", "`true` or `false`")]
#[case::extension_in_extension("m:e { m:_; }", "e", "x", "has no extension `x`")]
#[case::annotation_name("md:annotation _ { type int8; }", "a", "'a b'", "not an identifier")]
#[case::annotation_child("md:annotation a { type int8; _ 1; }", "units", "default", "not allowed")]
#[case::annotation_types("md:annotation a { type int8; _ int8; }", "units", "type", "only one")]
#[case::annotation_twice(
    "md:annotation a { type int8; } md:annotation _ { type int8; }",
    "b",
    "a",
    "defined twice"
)]
#[case::nested_annotation("container c { _ }", "", "md:annotation a { type int8; }", "top level")]
fn rules(#[case] body: &str, #[case] good: &str, #[case] bad: &str, #[case] expected: &str) {
    assert_tolerated(&module("m", &format!("{HEAD} {body}")), good, bad, expected);
}

#[rstest]
#[case::leafref("leaf t { type int8; _ } leaf r { type leafref { path /t; } }")]
#[case::leafref_into(
    "container c { _ leaf t { type int8; } } leaf r { type leafref { path /c/t; } }"
)]
#[case::union("leaf t { type int8; _ } leaf r { type union { type leafref { path /t; } } }")]
#[case::key("list l { key k; leaf k { type int8; _ } }")]
#[case::unique("list l { config false; unique u; leaf u { type int8; _ } }")]
#[case::default_case("choice c { default a; case a { _ } }")]
#[case::must("anyxml t { _ } container c { must ../t; }")]
#[case::when("anyxml t { _ } container c { when ../t; }")]
#[case::extension("extension x { _ } m:x;")]
#[case::identity(
    "identity b; identity i { base b; _ } leaf l { type identityref { base b; } default i; }"
)]
fn a_current_definition_refers_to_nothing_that_is_going(#[case] body: &str) {
    assert_tolerated(&module("m", body), "status current;", "status deprecated;", "deprecated");
}

#[test]
fn a_leafref_has_the_status_of_its_ancestors() {
    let body = "leaf t { type int8; status obsolete; }
        container c { status _; leaf r { type leafref { path /t; } } }";
    assert_tolerated(&module("m", body), "obsolete", "deprecated", "the obsolete leaf `t`");
}

#[rstest]
#[case("f", "m:f", "g")]
#[case("f", "f and g", "f or g")]
#[case("f", "needs-f", "o:far")]
#[case("needs-f", "needs-f", "f")]
#[case("f or g", "g", "o:far")]
#[case("f and g", "g and needs-f", "g")]
fn a_leafref_has_the_features_of_its_target(
    #[case] target: &str,
    #[case] good: &str,
    #[case] bad: &str,
) {
    let body = format!(
        "{HEAD} container a {{ if-feature '{target}'; leaf t {{ type int8; }} }}
         container b {{ if-feature '_'; leaf r {{ type leafref {{ path /a/t; }} }} }}"
    );
    assert_tolerated(&module("m", &body), good, bad, "lacks its `if-feature");
}

#[test]
fn a_namespace_has_a_scheme() {
    assert_tolerated("module m { namespace _; prefix m; }", "urn:m", "example.com/m", "a scheme");
}

#[test]
fn yang_1_0_adds_no_mandatory_state_to_another_module() {
    let body = "import o { prefix o; } augment /o:top { anyxml a { mandatory _; } }";
    assert_tolerated(&old_module("m", body), "false", "true", "the mandatory node `a`");
}

#[test]
fn a_nested_choice_hides_no_clash_of_data_nodes() {
    let body = "choice c { case x { anyxml a; } case y { choice a; } case z { anyxml a; } }";
    assert_refused(&[&module("m", body)], "here already");
}
