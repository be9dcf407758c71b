use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rstest::rstest;

use super::{Context, Encoding, ErrorInfo, IntegerKind, JsonKind, Prefixes, Value, ValueError};
use crate::{ModuleId, Schema};

/// Stand-ins for the IETF's typedefs, which have their canonical form by name.
const IMPORTS: [&str; 2] = [
    "module ietf-inet-types { namespace urn:inet; prefix inet;
       typedef ipv6-address { type string; } typedef ipv4-prefix { type string; }
       typedef ipv6-prefix { type string; } typedef domain-name { type string; }
       typedef ipv6-address-no-zone { type ipv6-address; } }",
    "module ietf-yang-types { namespace urn:yang; prefix yang;
       typedef mac-address { type string; } typedef xpath1.0 { type string; } }",
];

/// A schema with a leaf `x` of the type.
struct Leaf(Arc<Schema>);

impl Leaf {
    fn new(ty: &str) -> Self {
        let end = if ty.ends_with('}') { "" } else { ";" };
        let module = format!(
            "module m {{ yang-version 1.1; namespace urn:m; prefix own;
               import ietf-inet-types {{ prefix inet; }} import ietf-yang-types {{ prefix yang; }}
               identity base; identity one {{ base base; }} identity other;
               container c {{ leaf n {{ type int8; }} leaf-list v {{ type int8; }}
                 leaf s {{ type string; }} leaf d {{ type inet:domain-name; }}
                 leaf f {{ type decimal64 {{ fraction-digits 1; }} }}
                 leaf-list seen {{ config false; type int8; }}
                 list l {{ key 'a b'; leaf a {{ type string; }} leaf b {{ type identityref {{ base base; }} }} }}
                 list log {{ config false; leaf n {{ type int8; }} }} }}
               leaf x {{ type {ty}{end} }} }}"
        );
        Self(crate::compile(&[IMPORTS[0], IMPORTS[1], &module]).unwrap())
    }

    fn parse(&self, text: &str, encoding: Encoding) -> Result<Value, ValueError> {
        self.0
            .find("/x")
            .unwrap()
            .ty()
            .unwrap()
            .parse(text, &Context::new(&*self.0, self, encoding))
    }
}

impl Prefixes for Leaf {
    fn module(&self, prefix: Option<&str>) -> Option<ModuleId> {
        let module =
            self.0.module_by_name("m").filter(|_| matches!(prefix, None | Some("p" | "own")));
        module.map(|module| module.id)
    }

    fn namespace(&self, prefix: &str) -> Option<&str> {
        (prefix == "later").then_some("urn:later")
    }
}

const DECIMAL: &str = "decimal64 { fraction-digits 2; }";
const BITS: &str = "bits { bit b { position 2; } bit a { position 1; } }";
const IDENTITY: &str = "identityref { base base; }";
const UNION: &str = "union { type int8; type string; }";

#[rstest]
#[case("int8", " +007\n", "7")]
#[case("int64", "-9223372036854775808", "-9223372036854775808")]
#[case("uint8", "-0", "0")]
#[case(DECIMAL, "+01.500", "1.5")]
#[case(DECIMAL, "-0", "0.0")]
#[case(DECIMAL, "-0.05", "-0.05")]
#[case("decimal64 { fraction-digits 18; }", "-9.223372036854775808", "-9.223372036854775808")]
#[case("boolean", " true ", "true")]
#[case("empty", "\n", "")]
#[case("string { length 3; }", " é ", " é ")]
#[case("binary { length 4; }", "AAEC\n Aw==", "AAECAw==")]
#[case("enumeration { enum 'a b'; }", " a b ", "a b")]
#[case(BITS, " b\ta ", "a b")]
#[case(BITS, "", "")]
#[case(IDENTITY, "p:one", "m:one")]
#[case(IDENTITY, "one", "m:one")]
#[case(UNION, "+1", "1")]
#[case(UNION, "+1000", "+1000")]
#[case("leafref { path /c/n; }", "01", "1")]
#[case("union { type leafref { path /c/n; } type leafref { path /c/s; } }", "007", "007")]
#[case("union { type leafref { path /c/d; } type string; }", "MixedCase", "MixedCase")]
#[case("union { type leafref { path /c/f; } type uint8; }", "07", "7")]
#[case("union { type leafref { path /c/n; } type uint8; type string; }", "07", "7")]
#[case("union { type leafref { path /c/n; } type boolean; }", "07", "7")]
#[case("union { type leafref { path /c/n; require-instance false; } type string; }", "07", "7")]
#[case("instance-identifier", "/p:c/p:seen[2]", "/m:c/seen[2]")]
#[case(
    "instance-identifier",
    r#"/p:c/p:l[ p:b = 'p:one' ][p:a="it's"]"#,
    r#"/m:c/l[a="it's"][b='m:one']"#
)]
#[case("instance-identifier", "/p:c/p:v[.='+1']", "/m:c/v[.='1']")]
#[case("instance-identifier", "/p:c/p:log[2]/p:n", "/m:c/log[2]/n")]
#[case("inet:ipv6-address", "2001:DB8:0:0:1:0:0:01%Eth0", "2001:db8::1:0:0:1%Eth0")]
#[case("inet:ipv6-address-no-zone", "0::FFFF:010.0.0.1", "::ffff:10.0.0.1")]
#[case("inet:ipv4-prefix", "10.1.2.3/12", "10.0.0.0/12")]
#[case("inet:ipv4-prefix", "10.1.2.3/0", "0.0.0.0/0")]
#[case("inet:ipv6-prefix", "2001:DB8::1/032", "2001:db8::/32")]
#[case("inet:domain-name", "Example.COM", "example.com")]
#[case("yang:mac-address", "AA:bb:0C:00:00:01", "aa:bb:0c:00:00:01")]
#[case(
    "yang:xpath1.0",
    "/p:c/child::p:l[p:b = 'p:one']/later:*",
    "/m:c/child::m:l[m:b = 'm:one']/later:*"
)]
fn canonical_forms(#[case] ty: &str, #[case] text: &str, #[case] canonical: &str) {
    let leaf = Leaf::new(ty);
    let value = leaf.parse(text, Encoding::Xml).unwrap();
    assert_eq!(value.to_string(), canonical);
    assert_eq!(leaf.parse(canonical, Encoding::Json(value.json_kind())).unwrap(), value);
    assert_eq!(leaf.parse(&value.to_xml().text, Encoding::Xml).unwrap(), value);
}

#[rstest]
#[case("int8", "128", "is not in the range -128..127")]
#[case("int8", "1\u{a0}", "is not a valid int8; it holds a no-break space (U+00A0)")]
#[case(IDENTITY, "m:one", r#"has the prefix "m", which is not declared: add xmlns:m="urn:m""#)]
#[case(
    "union { type int8; type identityref { base base; } }",
    "q:one",
    r#"has the prefix "q", which is not declared: add xmlns:q="NAMESPACE""#
)]
#[case(
    "instance-identifier",
    "/m:c",
    r#"is not an instance-identifier: the prefix "m" is not declared: add xmlns:m="urn:m""#
)]
#[case(
    "instance-identifier",
    "/p:c/p:v[1]",
    "is not an instance-identifier: an entry of v is named by its value, as in [.='a']"
)]
#[case("int8", "0x10", "is not a valid int8")]
#[case("int8", "", "is not a valid int8")]
#[case("uint64", &"9".repeat(60), "is not in the range 0..18446744073709551615")]
#[case("uint8 { range '1..3 | 7'; }", "5", "is not in the range 1..3 | 7")]
#[case(DECIMAL, "1.005", "is not a decimal number with at most 2 fraction digits")]
#[case(DECIMAL, "1.", "is not a decimal number with at most 2 fraction digits")]
#[case("decimal64 { fraction-digits 1; range 0..1.5; }", "1.6", "is not in the range 0.0..1.5")]
#[case("boolean", "1", "is neither true nor false")]
#[case("empty", "x", "is not allowed: a leaf of type empty has no value")]
#[case("string", "a\u{1b}", "holds U+001B, which a YANG string may not")]
#[case("string { length 1..2; }", "abc", "does not have the length 1..2")]
#[case("string { pattern 'a+'; }", "ab", "does not match the pattern 'a+'")]
#[case(
    "string { pattern 'a+' { modifier invert-match; } }",
    "aa",
    "must not match the pattern 'a+'"
)]
#[case("string { pattern '(a?){60000}a{60000}'; }", &"a".repeat(60_000), "is too long to be matched with so large a pattern")]
#[case("binary", "A", "is not valid base64")]
#[case("enumeration { enum a; enum b; }", "c", "is not one of: a, b")]
#[case(BITS, "a a", "is not a set of: b, a")]
#[case(IDENTITY, "p:base", "is not derived from the identityref's base")]
#[case(IDENTITY, "p:two", "is not an identity of m")]
#[case(
    IDENTITY,
    "later:one",
    r#"has the prefix "later", which stands for "urn:later", the namespace of no loaded module"#
)]
#[case("union { type int8; type boolean; }", "x", "fits none of the types int8, boolean")]
#[case("instance-identifier", "/c", r#"is not an instance-identifier: "c" needs a prefix"#)]
#[case(
    "instance-identifier",
    "/p:c/p:l[p:a='x']",
    "is not an instance-identifier: a key of l is missing"
)]
#[case(
    "instance-identifier",
    "/p:c/p:v",
    "is not an instance-identifier: v needs a predicate to select one entry"
)]
#[case("inet:ipv6-address", "1::2::3", "is not a valid ipv6-address")]
fn refusals(#[case] ty: &str, #[case] text: &str, #[case] reason: &str) {
    assert_eq!(Leaf::new(ty).parse(text, Encoding::Xml).unwrap_err().reason, reason);
}

#[rstest]
#[case("int8", "5", Encoding::Json(JsonKind::String), None)]
#[case("int64", "5", Encoding::Json(JsonKind::Number), None)]
#[case(UNION, "5", Encoding::Json(JsonKind::String), Some("5".into()))]
#[case(UNION, "5", Encoding::Json(JsonKind::Number), Some(Value::Int8(5)))]
#[case("int8", "-0x10", Encoding::Yang, Some(Value::Int8(-16)))]
#[case("int8", "010", Encoding::Yang, Some(Value::Int8(8)))]
fn encodings(
    #[case] ty: &str,
    #[case] text: &str,
    #[case] encoding: Encoding,
    #[case] expected: Option<Value>,
) {
    assert_eq!(Leaf::new(ty).parse(text, encoding).ok(), expected);
}

#[test]
fn a_restriction_speaks_for_itself() {
    let leaf = Leaf::new("int8 { range 1 { error-message 'Only one.'; error-app-tag one; } }");
    let error = leaf.parse("2", Encoding::Xml).unwrap_err();
    assert_eq!(
        (error.to_string().as_str(), error.info.app_tag.as_deref()),
        ("Only one.", Some("one"))
    );
}

#[test]
fn an_xpath_keeps_the_namespace_of_a_module_that_is_not_loaded() {
    let xml = Leaf::new("yang:xpath1.0").parse("/p:c/later:d", Encoding::Xml).unwrap().to_xml();
    let bindings: Vec<_> = xml.bindings.iter().map(|it| (&*it.prefix, &*it.namespace)).collect();
    assert_eq!(bindings, [("p", "urn:m"), ("later", "urn:later")]);
}

#[rstest]
#[case("int8", Value::Uint64(5), Some(Value::Int8(5)))]
#[case("int8", Value::Uint64(500), None)]
#[case("int8", "5".into(), Some(Value::Int8(5)))]
#[case(UNION, "5".into(), Some("5".into()))]
fn adoption(#[case] ty: &str, #[case] value: Value, #[case] expected: Option<Value>) {
    let Leaf(schema) = Leaf::new(ty);
    let leaf = schema.find("/x").unwrap();
    assert_eq!(leaf.ty().unwrap().adopt(&value, &*schema, leaf.module_id()).ok(), expected);
}

#[rstest]
#[case("min..2 | max", Ok("1..2 | 20"))]
#[case("3..7", Ok("3..7"))]
#[case("8..20", Err("`8..20` is not within the base type's `1..4 | 5..9 | 20`"))]
#[case("3..2", Err("the bounds of `3..2` are in the wrong order"))]
#[case("1..3 | 3", Err("`3` must be above the part before it, and not overlap it"))]
#[case("1.5", Err("`1.5` is not a valid bound for this type"))]
fn narrowing(#[case] argument: &str, #[case] expected: Result<&str, &str>) {
    let base =
        IntegerKind::Int8.range().restrict("1..4 | 5..9 | 20", ErrorInfo::default()).unwrap();
    let narrowed = base.restrict(argument, ErrorInfo::default());
    let narrowed = narrowed.map(|it| it.to_string()).map_err(|it| it.to_string());
    assert_eq!(narrowed.as_deref().map_err(String::as_str), expected);
}

/// Whatever is accepted has a canonical text, which reads back as the same value in each encoding.
#[rstest]
#[case("int64", "[+-]?[0-9]{1,19}")]
#[case("decimal64 { fraction-digits 7; }", r"[+-]?[0-9]{1,11}(\.[0-9]{1,7})?")]
#[case("string", r"\PC{0,40}")]
#[case("binary", "([A-Za-z0-9+/]{4}){0,9}")]
#[case(BITS, " ?(a|b|a b|b a)? ?")]
#[case("inet:ipv6-prefix", "([0aF]{1,4}:){7}[0-9]/[0-9]{1,2}")]
#[case("instance-identifier", r#"/p:c/p:l\[p:a="[a-z'/\[\]=]{0,6}"\]\[p:b='p:one'\]"#)]
fn round_trips(#[case] ty: &str, #[case] texts: &'static str) {
    let leaf = Leaf::new(ty);
    let config = Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::with_cases(100)
    };
    proptest!(config, |(text in texts)| {
        let value = leaf.parse(&text, Encoding::Xml);
        prop_assume!(value.is_ok());
        let json = leaf.parse(&value.clone()?.text(), Encoding::Json(value.clone()?.json_kind()));
        prop_assert_eq!(&json, &value);
        prop_assert_eq!(leaf.parse(&json?.to_xml().text, Encoding::Xml), value);
    });
}
