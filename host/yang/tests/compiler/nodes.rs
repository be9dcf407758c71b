//! Data nodes, operations and notifications (sections 7.5 to 7.16).

use rstest::rstest;

use crate::*;

#[rstest]
#[case::same_name("container a; anyxml _;", "b", "a", "node named `a` here already")]
#[case::same_name_as_rpc("container a; rpc _;", "b", "a", "here already")]
#[case::same_name_in_cases(
    "choice c { case x { anyxml a; } case y { anyxml _; } }",
    "b",
    "a",
    "here already"
)]
#[case::same_name_as_choice("choice c { anyxml _; }", "a", "c", "here already")]
#[case::same_case("choice c { case a; anyxml _; }", "b", "a", "here already")]
#[case::config(
    "container c { config false; anyxml a { config _; } }",
    "false",
    "true",
    "inside state"
)]
#[case::mandatory_default(
    "leaf l { type int8; default 1; mandatory _; }",
    "false",
    "true",
    "cannot have a default"
)]
#[case::min_default(
    "leaf-list l { type int8; default 1; min-elements _; }",
    "0",
    "1",
    "cannot have a default"
)]
#[case::max_default(
    "leaf-list l { type int8; default 1; default 2; max-elements _; }",
    "2",
    "1",
    "more defaults"
)]
#[case::equal_defaults(
    "leaf-list l { type int8; default 1; default +1; config _; }",
    "false",
    "true",
    "same value"
)]
#[case::min_max("leaf-list l { type int8; min-elements 2; max-elements _; }", "2", "1", "is above")]
#[case::keyless("list l { config _; anyxml a; }", "false", "true", "needs a `key`")]
#[case::default_case("choice c { default _; anyxml a; }", "a", "b", "has no case `b`")]
#[case::mandatory_choice(
    "choice c { default a; mandatory _; anyxml a; }",
    "false",
    "true",
    "mandatory choice"
)]
#[case::mandatory_in_default(
    "choice c { default a; container a { _ anyxml x { mandatory true; } } }",
    "presence p;",
    "",
    "default case cannot"
)]
#[case::action_in_keyless(
    "list l { config false; _ leaf k { type int8; } action a; }",
    "key k;",
    "",
    "has no key"
)]
#[case::action_in_rpc(
    "grouping g { _ a; } rpc r { input { container c { uses g; } } }",
    "anyxml",
    "action",
    "inside an operation"
)]
#[case::nested_notifications(
    "notification n { container c { _ a; } }",
    "anyxml",
    "notification",
    "inside an operation"
)]
#[case::action_at_top("grouping g { _ a; } uses g;", "notification", "action", "at the top level")]
#[case::action_in_case(
    "grouping g { _ a; } container c { choice h { case x { uses g; } } }",
    "anyxml",
    "action",
    "directly in a case"
)]
#[case::when_cycle(
    "anyxml a { when ../b; } anyxml b { when ../_; } anyxml c;",
    "c",
    "a",
    "on itself"
)]
fn rules(#[case] body: &str, #[case] good: &str, #[case] bad: &str, #[case] expected: &str) {
    assert_rule(body, good, bad, expected);
}

#[rstest]
#[case::key_exists("key _;", "m:a", "x", "is not a leaf of the list")]
#[case::key_is_leaf("key _;", "a", "c", "is not a leaf")]
#[case::key_twice("key 'a _';", "b", "a", "named twice")]
#[case::key_config("key _;", "a", "s", "must be configuration")]
#[case::key_feature("key _;", "a", "f", "cannot have an `if-feature`")]
#[case::unique_exists("key a; unique _;", "c/v", "c/x", "has no node `x`")]
#[case::unique_is_leaf("key a; unique _;", "b", "c", "is not a leaf")]
#[case::unique_config("key a; unique 'b _';", "f", "s", "cannot mix")]
#[case::unique_in_list("key a; unique _;", "b", "n/k", "into another list")]
fn lists(#[case] head: &str, #[case] good: &str, #[case] bad: &str, #[case] expected: &str) {
    let body = format!(
        "feature x; list l {{ {head}
           leaf a {{ type int8; }} leaf b {{ type int8; }} leaf s {{ type int8; config false; }}
           leaf f {{ type int8; if-feature x; }} container c {{ leaf v {{ type int8; }} }}
           list n {{ key k; leaf k {{ type int8; }} }} }}"
    );
    assert_rule(&body, good, bad, expected);
}

#[rstest]
#[case::no_such_node("container c { must 'mtu > 1'; }", "selects nothing")]
#[case::above_root("container c { must '../../c'; }", "above the root")]
#[case::in_a_predicate("container c { must '/c[x = 1]'; }", "selects nothing")]
#[case::state("container c { must s; anyxml s { config false; } }", "is state data")]
#[case::identity("leaf l { type string; must 'derived-from(., \"m:x\")'; }", "no identity `m:x`")]
fn a_dubious_xpath_is_only_a_warning(#[case] body: &str, #[case] expected: &str) {
    let compiled = set_of(&[&module("m", body)]).compile().unwrap();
    assert!(matches!(messages(&compiled.warnings)[..], [only] if only.contains(expected)));
    assert_eq!(compiled.schema.nodes().next().unwrap().musts().len(), 1);
}

#[test]
fn a_sound_xpath_draws_no_warning() {
    let body = "
        container c { must 'a/x or //anything or current()/../c/b'; anydata a;
                      choice h { when 'a'; leaf b { type int8; } } }
        rpc r { input { must 'i'; leaf i { type int8; must '/r/i = /c/b'; } } }";
    assert_eq!(messages(&set_of(&[&module("m", body)]).compile().unwrap().warnings), [""; 0]);
}

#[test]
fn the_uses_that_brings_a_key_has_no_when() {
    let body = "grouping g { leaf k { type int8; } } list l { key k; uses g { _ } }";
    assert_rule(body, "", "when 1;", "cannot have a `when`");
}

#[test]
fn a_value_is_refused_if_its_canonical_form_is() {
    let types = module("ietf-yang-types", "typedef mac-address { type string; }");
    let body = "import ietf-yang-types { prefix y; }
        leaf l { type y:mac-address { pattern '[0-9A-F:]*'; } default 0A:00:00:00:00:01; }";
    assert_refused(&[&types, &module("m", body)], "does not match");
}
