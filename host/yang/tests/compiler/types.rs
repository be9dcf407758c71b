//! Types, identities and features (sections 7.3, 7.18, 7.20 and 9).

use rstest::rstest;
use wasil_yang::Features;
use wasil_yang::value::Kind;

use crate::*;

#[rstest]
#[case::unknown("_;", "string", "strng", "has no type `strng`")]
#[case::range_kind("_ { range 1..2; }", "int8", "string", "`range` does not apply to string")]
#[case::length_kind("_ { length 1; }", "binary", "int8", "`length` does not apply")]
#[case::pattern_kind("_ { pattern a; }", "string", "binary", "`pattern` does not apply")]
#[case::range_bound("int8 { range 1.._; }", "127", "128", "not within")]
#[case::range_order("int8 { range '1..5 | _'; }", "6", "5", "overlap")]
#[case::pattern("string { pattern '_'; }", "[a]", "[a", "invalid pattern")]
#[case::digits("decimal64 { _ }", "fraction-digits 2;", "", "needs `fraction-digits`")]
#[case::digit_count("decimal64 { fraction-digits _; }", "18", "19", "from 1 to 18")]
#[case::no_enum("enumeration { _ }", "enum a;", "", "needs `enum`")]
#[case::enum_name("enumeration { enum a; enum _; }", "b", "a", "defined twice")]
#[case::enum_space("enumeration { enum '_'; }", "a b", "a ", "no white space")]
#[case::enum_value("enumeration { enum a; enum b { value _; } }", "-1", "0", "has the value 0")]
#[case::enum_overflow(
    "enumeration { enum a { value _; } enum b; }",
    "1",
    "2147483647",
    "needs a `value`"
)]
#[case::no_bit("bits { _ }", "bit a;", "", "needs `bit`")]
#[case::bit_position("bits { bit a; bit b { position _; } }", "9", "0", "has the position 0")]
#[case::no_member("union { _ }", "type int8;", "", "needs `type`")]
#[case::no_path("_;", "instance-identifier", "leafref", "needs `path`")]
#[case::no_base("_;", "boolean", "identityref", "needs `base`")]
#[case::default("int8; default _;", "0x7f", "128", "the default \"128\"")]
#[case::empty_default("_; default '';", "string", "empty", "cannot have a default")]
#[case::union_default("union { type int8; type boolean; } default _;", "true", "x", "fits none")]
fn a_leafs_type(#[case] ty: &str, #[case] good: &str, #[case] bad: &str, #[case] expected: &str) {
    assert_rule(&format!("leaf l {{ type {ty} }}"), good, bad, expected);
}

#[rstest]
#[case::built_in_name("typedef _ { type int8; }", "t", "string", "built-in type's name")]
#[case::twice("typedef a { type int8; } typedef _ { type int8; }", "b", "a", "defined twice")]
#[case::shadowing(
    "typedef a { type int8; } container c { typedef _ { type int8; } }",
    "b",
    "a",
    "twice"
)]
#[case::scope(
    "container c { typedef a { type int8; } } leaf l { type _; }",
    "int8",
    "a",
    "no type `a`"
)]
#[case::cycle("typedef a { type b; } typedef b { type _; }", "int8", "a", "depends on itself")]
#[case::union_cycle("typedef a { type union { type _; } }", "int8", "a", "depends on itself")]
#[case::widening(
    "typedef a { type int8 { range 1..5; } } typedef b { type a { range _; } }",
    "min..2",
    "0..2",
    "not within"
)]
#[case::digits_fixed(
    "typedef a { type decimal64 { fraction-digits 1; } } typedef b { type a { _ 1; } }",
    "range",
    "fraction-digits",
    "cannot change"
)]
#[case::enum_subset(
    "typedef a { type enumeration { enum x; } } typedef b { type a { enum _; } }",
    "x",
    "y",
    "has no enum `y`"
)]
#[case::enum_keeps_value(
    "typedef a { type enumeration { enum x; } } typedef b { type a { enum x { value _; } } }",
    "0",
    "1",
    "must keep"
)]
#[case::typedef_default("typedef a { type int8; default _; }", "1", "x", "the default")]
#[case::inherited_default(
    "typedef a { type int8; default 9; } leaf l { type a { range 1.._; } }",
    "9",
    "8",
    "the default \"9\""
)]
#[case::conditional_default(
    "feature f; leaf l { type enumeration { enum a; enum b { if-feature f; } } default _; }",
    "a",
    "b",
    "if-feature"
)]
#[case::base("identity a; identity b { base _; }", "a", "c", "no identity `c`")]
#[case::identity_twice("identity a; identity _;", "b", "a", "defined twice")]
#[case::identity_cycle(
    "identity r; identity a { base b; } identity b { base _; }",
    "r",
    "a",
    "a -> b -> a"
)]
#[case::identity_default(
    "identity a; identity b { base a; } leaf l { type identityref { base a; } default _; }",
    "m:b",
    "a",
    "the default"
)]
#[case::feature("feature a; container c { if-feature _; }", "a", "b", "no feature `b`")]
#[case::feature_cycle("feature r; feature a { if-feature _; }", "r", "a", "depends on itself")]
#[case::feature_syntax("feature a; container c { if-feature '_'; }", "(a)", "(a", "joined by")]
#[case::feature_operator(
    "feature a; container c { if-feature 'a _ a'; }",
    "or",
    "not",
    "joined by"
)]
#[case::status(
    "typedef t { type int8; status deprecated; } leaf l { type t; status _; }",
    "deprecated",
    "current",
    "uses the deprecated typedef"
)]
fn definitions(#[case] body: &str, #[case] good: &str, #[case] bad: &str, #[case] expected: &str) {
    assert_rule(body, good, bad, expected);
}

#[rstest]
#[case::absolute("/l/k", "/l/x", "leads nowhere")]
#[case::relative("../l/k", "../../l/k", "above the root")]
#[case::through_a_choice("/l/v", "/l/c/v", "leads nowhere")]
#[case::not_a_leaf("/m:l/m:k", "/l", "not to a leaf")]
#[case::state("/l/k", "/l/s", "from configuration to state")]
#[case::itself("/l/k", "/r", "back to itself")]
#[case::grammar("/l/k", "/l[1]/k", "invalid XPath")]
#[case::predicate_key("/l[k = current()/../o]/v", "/l[v = current()/../o]/v", "not on a key")]
#[case::predicate_value("/l[k = current()/../o]/v", "/l[k = current()/../x]/v", "leads nowhere")]
fn leafref_paths(#[case] good: &str, #[case] bad: &str, #[case] expected: &str) {
    let body = "
        list l { key k; leaf k { type int8; } choice c { leaf v { type int8; } }
                 leaf s { type int8; config false; } }
        leaf o { type int8; }
        leaf r { type leafref { path '_'; } }";
    assert_rule(body, good, bad, expected);
}

#[test]
fn a_leafref_is_bound_where_its_typedef_is_used() {
    let schema = schema(
        "typedef sibling { type leafref { path ../v; } }
         container a { leaf v { type int8; } leaf r { type sibling; default 010; } }
         list b { key v; leaf v { type boolean; } leaf r { type sibling; }
                  action go { input { leaf r { type leafref { path ../../v; } } }
                              output { leaf v { type string; } leaf r { type sibling; } } } }",
    );
    let resolved = |path| schema.find(path).unwrap().ty().unwrap().resolved().kind.name();
    let paths = ["/a/r", "/b/r", "/b/go/input/r", "/b/go/output/r"];
    assert_eq!(paths.map(resolved), ["int8", "boolean", "boolean", "string"]);
    assert_eq!(schema.find("/a/r").unwrap().default(), Some(&8_i8.into()));
}

#[test]
fn enums_count_on_from_the_highest_value_even_when_one_is_disabled() {
    let schema = schema(
        "feature f; leaf l { type enumeration {
           enum a { value -5; } enum b { if-feature 'not f'; } enum c; enum d { value -9; } enum e; } }",
    );
    let Kind::Enumeration(members) = &schema.find("/l").unwrap().ty().unwrap().kind else {
        panic!()
    };
    let members: Vec<_> = members.iter().map(|it| (it.name.as_str(), it.value)).collect();
    assert_eq!(members, [("a", -5), ("c", -3), ("d", -9), ("e", -2)]);
}

#[rstest]
#[case("on", true)]
#[case("off", false)]
#[case("needs-off", false)]
#[case("not off", true)]
#[case("not not off", false)]
#[case("on or off and off", true)]
#[case("(on or off) and off", false)]
#[case("not on or on", true)]
#[case("not(on or on)", false)]
#[case("off and on or not (off or (off))and m:on", true)]
fn feature_expressions(#[case] expression: &str, #[case] holds: bool) {
    let body = format!(
        "feature on; feature off; feature needs-off {{ if-feature off; }}
         container c {{ if-feature '{expression}'; }}"
    );
    let mut set = set_of(&[&module("m", &body)]);
    set.set_features("m", Features::AllExcept(["off".to_owned()].into()));
    assert_eq!(set.compile().unwrap().schema.find("/c").is_some(), holds);
}

#[test]
fn an_unknown_feature_cannot_be_chosen() {
    let mut set = set_of(&[&module("m", "feature fast;")]);
    set.set_features("m", Features::Only(["fsat".to_owned()].into()));
    let text = set.compile().unwrap_err().to_string();
    assert!(
        text.contains("has no feature `fsat`") && text.contains("did you mean `fast`?"),
        "{text}"
    );
}
