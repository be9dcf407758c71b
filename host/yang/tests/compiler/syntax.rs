//! Strings, statements and their arguments (sections 6 and 14).

use rstest::rstest;

use crate::*;

#[rstest]
#[case::unquoted("hello", "hello")]
#[case::unquoted_before_comment("a/b// c\n", "a/b")]
#[case::joined("\"hel\" /* c */ + 'lo'", "hello")]
#[case::escapes(r#""a\n\t\"\\""#, "a\n\t\"\\")]
#[case::single_quotes_are_plain("'a\\n \n  b'", "a\\n \n  b")]
#[case::comment_in_string("\"// a /* b\"", "// a /* b")]
#[case::indentation("\n  \"a\n   b\n     c\n d\"", "a\nb\n  c\nd")]
#[case::trailing_space("\n\"a \t\n b \"", "a\nb ")]
#[case::escaped_tab_stays("\n\"a\\t\n b\"", "a\t\nb")]
#[case::tab_is_eight_columns("\n  \"a\n\tb\"", "a\n     b")]
#[case::empty("\"\"", "")]
fn strings(#[case] written: &str, #[case] value: &str) {
    let source = source(&module("m", &format!("description {written};")));
    assert_eq!(source.root().value_of(wasil_yang::Keyword::Description), Some(value));
}

#[rstest]
#[case::keyword("_ c;", "container", "contaner", "`contaner` is not a YANG keyword")]
#[case::placement("leaf l { type string; _ x; }", "units", "presence", "not allowed in `leaf`")]
#[case::repeat("container c { presence a; _ b; }", "must", "presence", "only one `presence`")]
#[case::required("leaf l { _ }", "type string;", "", "`leaf` needs a `type`")]
#[case::input_child("rpc r { input { _ } }", "anyxml a;", "", "at least one data node")]
#[case::needs_argument("container c { presence _; }", "p", "", "needs an argument")]
#[case::takes_none("rpc r { input _ { anyxml a; } }", "", "i", "takes no argument")]
#[case::identifier("container _;", "a-1.b", "1a", "expected an identifier")]
#[case::boolean("container c { config _; }", "false", "no", "`true` or `false`")]
#[case::status("container c { status _; }", "obsolete", "old", "`current`")]
#[case::date("revision _;", "2024-02-29", "2023-02-29", "a date that exists")]
#[case::min("leaf-list l { type int8; min-elements _; }", "0", "-1", "a number from 0")]
#[case::max("leaf-list l { type int8; max-elements _; }", "unbounded", "0", "from 1")]
#[case::leading_zero("leaf-list l { type int8; max-elements _; }", "1", "01", "from 1")]
#[case::ordered_by("leaf-list l { type int8; ordered-by _; }", "user", "me", "`user` or")]
#[case::order("revision 2020-01-01; _ c;", "container", "contact", "must come before `revision`")]
#[case::separator("container_'c';", " ", "", "a space must follow")]
#[case::semicolon("container c_\ncontainer d;", ";", "", "expected `;` or `{`")]
#[case::stray_semicolon("container c {}_", "", ";", "ends no statement")]
#[case::open_string("description \"a_;", "\"", "", "string is never closed")]
#[case::open_comment("/* a _", "*/", "", "comment is never closed")]
#[case::open_block("container c { _", "}", "", "the file ends before the `}`")]
#[case::extra_brace("container c; _", "", "} container d {", "after the end of the module")]
#[case::plus("description 'a' + _;", "'b'", "b", "a quoted string must follow `+`")]
#[case::extension_exists("extension e; m:_;", "e", "f", "has no extension `f`")]
#[case::extension_prefix("extension e; _:e;", "m", "x", "no import has the prefix `x`")]
#[case::extension_argument("extension e { argument a; } m:e _;", "x", "", "needs an argument")]
#[case::extension_no_argument("extension e; m:e _;", "", "x", "takes no argument")]
#[case::xpath("container c { must '_'; }", "1 = 1", "1 = ", "invalid XPath")]
#[case::xpath_prefix("container c { must '_:c'; }", "m", "x", "invalid XPath")]
fn rules(#[case] body: &str, #[case] good: &str, #[case] bad: &str, #[case] expected: &str) {
    assert_rule(body, good, bad, expected);
}

#[rstest]
#[case::empty("", "holds no module")]
#[case::only_a_comment("// nothing", "holds no module")]
#[case::not_a_module("container c;", "expected `module` or `submodule`")]
#[case::no_namespace("module m { prefix m; }", "needs a `namespace`")]
#[case::version("module m { yang-version 2; namespace urn:m; prefix m; }", "`1` or `1.1`")]
#[case::other_xml("<html/>", "is not in the namespace")]
#[case::doctype("<!DOCTYPE m [<!ENTITY a 'b'>]><module/>", "DOCTYPE")]
#[case::broken_xml(
    "<module xmlns='urn:ietf:params:xml:ns:yang:yin:1' name='m'></x>",
    "malformed XML"
)]
fn whole_files(#[case] text: &str, #[case] expected: &str) {
    assert_refused(&[text], expected);
}

#[rstest]
#[case::action("container c { action a; }")]
#[case::nested_notification("container c { notification n; }")]
#[case::anydata("anydata a;")]
#[case::choice_in_choice("choice a { choice b; }")]
#[case::leaf_list_default("leaf-list l { type int8; default 1; }")]
#[case::refined_leaf_list_default(
    "grouping g { leaf-list l { type int8; } } uses g { refine l { default 1; } }"
)]
#[case::several_bases("identity a; identity b; identity c { base a; base b; }")]
#[case::conditional_identity("feature f; identity a { if-feature f; }")]
#[case::feature_expression("feature f; container c { if-feature 'not f'; }")]
#[case::modifier("leaf l { type string { pattern a { modifier invert-match; } } }")]
#[case::must_in_input("rpc r { input { must 'a'; anyxml a; } }")]
#[case::empty_in_union("leaf l { type union { type empty; type int8; } }")]
#[case::empty_key("list l { key k; leaf k { type empty; } }")]
#[case::narrowed_enum("typedef t { type enumeration { enum a; } } leaf l { type t { enum a; } }")]
#[case::require_instance(
    "leaf a { type int8; } leaf b { type leafref { path /a; require-instance false; } }"
)]
#[case::xml_name("container xml-data;")]
fn only_yang_1_1_has(#[case] body: &str) {
    schema(body);
    compile(&[&old_module("m", body)]).unwrap_err();
}

#[rstest]
#[case::escape(r#"description "\d";"#)]
#[case::quote_in_word("description it's;")]
#[case::control_character("description \"\u{1b}\";")]
#[case::conditional_key("list l { key k; leaf k { type int8; when 1; } }")]
fn only_yang_1_0_allows(#[case] body: &str) {
    compile(&[&old_module("m", body)]).unwrap();
    compile(&[&module("m", body)]).unwrap_err();
}
