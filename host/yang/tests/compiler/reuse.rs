//! Groupings, refines, augments and deviations (sections 7.12, 7.13, 7.17 and 7.20.3).

use rstest::rstest;
use wasil_yang::{Node, Status};

use crate::*;

const GROUPING: &str = "grouping g { container c { leaf l { type int8; default 1; } } anyxml a; }";

#[rstest]
#[case::exists("uses _;", "m:g", "h", "has no grouping `h`")]
#[case::twice("grouping _;", "h", "g", "defined twice")]
#[case::clash("anyxml _; uses g;", "b", "a", "here already")]
#[case::recursion("grouping h { container c { uses _; } }", "g", "h", "h -> h")]
#[case::unused_is_checked(
    "grouping h { leaf l { type int8; default _; } }",
    "1",
    "x",
    "the default"
)]
#[case::refine_target("uses g { refine _; }", "c/m:l", "c/x", "no node `x` in container `c`")]
#[case::refine_outside("anyxml o; uses g { refine _; }", "a", "o", "not a node of the grouping")]
#[case::refine_kind("uses g { refine _ { presence p; } }", "c", "a", "cannot have `presence`")]
#[case::refine_default("uses g { refine c/l { default _; } }", "2", "x", "the default")]
#[case::refine_two_defaults(
    "uses g { refine c/l { default 2; _ 3; } }",
    "must",
    "default",
    "only one default"
)]
#[case::refine_mandatory(
    "uses g { refine _ { mandatory true; } }",
    "a",
    "c/l",
    "cannot have a default"
)]
#[case::augment_in_uses("uses g { augment _ { anyxml n; } }", "c", "a", "cannot be augmented")]
fn groupings(#[case] body: &str, #[case] good: &str, #[case] bad: &str, #[case] expected: &str) {
    assert_rule(&format!("{GROUPING} {body}"), good, bad, expected);
}

const BASE: &str = "
    container c {
      leaf plain { type int8; }
      leaf full { type int8; default 1; units s; must '. > 0'; }
      choice h { anyxml one; }
      list l { key k; unique v; leaf k { type int8; } leaf v { type int8; } }
    }
    rpc r;";

fn beside_base(body: &str) -> Vec<String> {
    vec![module("b", BASE), module("m", &format!("import b {{ prefix b; }} {body}"))]
}

#[rstest]
#[case::target("augment /b:_ { anyxml n; }", "c", "x", "no node `b:x` at the top level")]
#[case::prefix("augment /b:c/_l { anyxml n; }", "b:", "", "no node `l`")]
#[case::kind("augment /b:r_ { anyxml n; }", "/b:input", "", "rpc cannot be augmented")]
#[case::case("augment /b:c_ { case n; }", "/b:h", "", "only a choice")]
#[case::clash(
    "augment /b:c { anyxml plain; } augment /b:c { anyxml _; }",
    "n",
    "plain",
    "here already"
)]
#[case::mandatory(
    "augment /b:c { _ anyxml n { mandatory true; } }",
    "when b:plain;",
    "",
    "mandatory node `n`"
)]
#[case::mandatory_state(
    "augment /b:c { anyxml n { mandatory true; config _; } }",
    "false",
    "true",
    "mandatory node"
)]
#[case::deviation_target("deviation /b:_ { deviate not-supported; }", "r", "x", "no node `b:x`")]
#[case::alone(
    "deviation /b:c { deviate add { must 1; } _ }",
    "",
    "deviate not-supported;",
    "the only"
)]
#[case::add("deviation /b:c/b:_ { deviate add { default 2; } }", "plain", "full", "already")]
#[case::replace(
    "deviation /b:c/b:_ { deviate replace { units h; } }",
    "full",
    "plain",
    "to replace"
)]
#[case::delete("deviation /b:c/b:full { deviate delete { default _; } }", "1", "2", "to delete")]
#[case::delete_what(
    "deviation /b:c/b:full { deviate _ { config false; } }",
    "add",
    "delete",
    "not allowed"
)]
#[case::applies(
    "deviation /b:c/b:_ { deviate add { max-elements 2; } }",
    "l",
    "plain",
    "cannot have"
)]
#[case::type_and_default(
    "deviation /b:c/b:full { deviate replace { type _; } }",
    "string",
    "boolean",
    "the default"
)]
#[case::key("deviation /b:c/b:l/b:_ { deviate not-supported; }", "v", "k", "the key `k`")]
fn other_modules(
    #[case] body: &str,
    #[case] good: &str,
    #[case] bad: &str,
    #[case] expected: &str,
) {
    assert_rule_in(beside_base, body, good, bad, expected);
}

fn with_base(body: &str) -> Arc<Schema> {
    let texts = beside_base(body);
    compile(&[&texts[0], &texts[1]]).unwrap()
}

#[test]
fn deviations_edit_a_node() {
    let schema = with_base(
        "deviation /b:c/b:full { deviate delete { must '. > 0'; default 1; }
                                 deviate replace { type string; units h; } }
         deviation /b:c/b:plain { deviate add { mandatory true; must '. < 9'; } }
         deviation /b:c/b:l { deviate delete { unique v; } deviate add { config false; } }
         deviation /b:c/b:h/b:one/b:one { deviate not-supported; }",
    );
    let node = |path| schema.find(path).unwrap();
    let full = node("/c/full");
    assert_eq!(
        (full.ty().unwrap().name(), full.units(), full.default()),
        ("string", Some("h"), None)
    );
    assert_eq!((full.type_statement().unwrap().text(), full.musts().len()), ("string", 0));
    let deviating = schema.module_by_name("m").unwrap().id;
    assert!(node("/c/plain").is_mandatory());
    assert_eq!(node("/c/plain").musts()[0].module, deviating);
    assert!(node("/c/l").uniques().is_empty() && !node("/c/l/k").is_config());
    assert_eq!(schema.find("/c/one"), None);
    assert_eq!(full.module().deviated_by, [deviating]);
}

#[test]
fn an_augment_may_come_before_the_one_that_makes_its_target() {
    let schema =
        with_base("augment /b:c/outer { anyxml inner; } augment /b:c { container outer; }");
    assert_eq!(schema.find("/c/outer/inner").unwrap().path(), "/b:c/m:outer/inner");
}

#[test]
fn an_augment_of_a_choice_makes_a_case_that_has_its_when() {
    let schema = with_base("augment /b:c/b:h { when b:plain; anyxml two; }");
    let two = schema.find("/c/two").unwrap();
    let (choice, case) = two.cases().next().unwrap();
    assert_eq!((choice.name(), case.name()), ("h", "two"));
    let contexts: Vec<_> = two.all_whens().map(|when| when.context).collect();
    assert_eq!(contexts, [schema.find("/c").unwrap().id()]);
}

#[test]
fn each_use_of_a_grouping_is_refined_alone() {
    let schema = schema(&format!(
        "{GROUPING} feature f; container plain {{ uses g; }}
         container refined {{ uses g {{
           when ../plain; status deprecated;
           refine c {{ presence p; config false; description new; }}
           refine c/l {{ default 2; }}
           refine a {{ if-feature 'not f'; }} }} }}"
    ));
    let node = |path| schema.find(path).unwrap();
    let facts = |c: Node<'_>| (c.is_presence(), c.is_config(), c.status(), c.whens().len());
    assert_eq!(facts(node("/plain/c")), (false, true, Status::Current, 0));
    assert_eq!(facts(node("/refined/c")), (true, false, Status::Deprecated, 1));
    assert_eq!(node("/refined/c").description(), Some("new"));
    assert_eq!(node("/refined/c").whens()[0].context, node("/refined").id());
    assert_eq!(node("/plain/c/l").default(), Some(&1_i8.into()));
    assert_eq!(node("/refined/c/l").default(), Some(&2_i8.into()));
    assert_eq!(schema.find("/refined/a"), None);
}

#[test]
fn a_grouping_takes_the_namespace_of_its_user_and_keeps_its_own_scope() {
    let library = module(
        "b",
        "typedef t { type int8; } grouping g { list l { key b:k; leaf k { type t; } } }",
    );
    let user = module("m", "import b { prefix x; } typedef t { type string; } uses x:g;");
    let schema = compile(&[&library, &user]).unwrap();
    let key = schema.find("/m:l/k").unwrap();
    assert_eq!(
        (key.namespace(), key.ty().unwrap().kind.name(), key.is_key()),
        ("urn:m", "int8", true)
    );
}
