//! Imports, includes and revisions (sections 5.1, 5.6.5 and 7.1).

use rstest::rstest;

use crate::*;

fn submodule(name: &str, owner: &str, body: &str) -> String {
    format!("submodule {name} {{ yang-version 1.1; belongs-to {owner} {{ prefix own; }} {body} }}")
}

fn old(text: String) -> String {
    text.replacen("yang-version 1.1; ", "", 1)
}

#[rstest]
#[case::missing(&[module("m", "import x { prefix x; } leaf l { type x:t; }")], "module `x` was not found")]
#[case::revision(&[module("b", ""), module("m", "import b { prefix b; revision-date 2020-01-01; }")], "`b@2020-01-01` was not found")]
#[case::cycle(&[module("a", "import b { prefix b; }"), module("b", "import a { prefix a; }")], "a -> b -> a")]
#[case::prefix(&[module("b", ""), module("m", "import b { prefix m; }")], "prefix `m` is taken")]
#[case::namespace(&[module("a", ""), module("b", "").replace("urn:b", "urn:a")], "same namespace")]
#[case::newer_by_revision(&[module("b", "revision 2020-01-01;"), old_module("m", "import b { prefix b; revision-date 2020-01-01; }")], "by revision")]
#[case::import_of_submodule(&[submodule("s", "b", ""), module("m", "import s { prefix s; }")], "is a submodule")]
#[case::include_of_module(&[module("m", "include s; uses g;")], "submodule `s` was not found")]
#[case::foreign_submodule(&[submodule("s", "b", ""), module("m", "include s;")], "belongs to `b`")]
#[case::mixed_versions(&[submodule("s", "m", ""), old_module("m", "include s;")], "another `yang-version`")]
#[case::not_in_module(&[submodule("t", "m", ""), submodule("s", "m", "include t;"), module("m", "include s;")], "must include `t` too")]
#[case::include_cycle(&[old(submodule("t", "m", "include s;")), old(submodule("s", "m", "include t;")), old_module("m", "include s;")], "includes itself")]
#[case::twice_across_files(&[submodule("s", "m", "feature f;"), module("m", "include s; feature f;")], "defined twice")]
#[case::nested_is_private(&[module("b", "container c { grouping g; }"), module("m", "import b { prefix b; } uses b:g;")], "no grouping `g`")]
fn refused(#[case] texts: &[String], #[case] expected: &str) {
    assert_refused(&texts.iter().map(String::as_str).collect::<Vec<_>>(), expected);
}

#[test]
fn submodules_share_their_modules_definitions_and_namespace() {
    let schema = compile(&[
        &module("m", "include s; include t; typedef number { type int8; } container last;"),
        &submodule("s", "m", "container c { uses own:g; }"),
        &submodule("t", "m", "grouping g { leaf l { type number; } }"),
    ])
    .unwrap();
    assert_eq!(schema.root().children().map(|it| it.name()).collect::<Vec<_>>(), ["c", "last"]);
    assert_eq!(schema.find("/m:c/l").unwrap().namespace(), "urn:m");
    assert_eq!(schema.sources().map(Source::name).collect::<Vec<_>>(), ["m", "s", "t"]);
}

fn library(revision: &str, ty: &str) -> Source {
    source(&module("lib", &format!("revision {revision}; typedef t {{ type {ty}; }}")))
}

fn user(name: &str) -> Source {
    source(&module(name, "import lib { prefix lib; } leaf l { type lib:t; }"))
}

fn type_in(set: &ModuleSet, module: &str) -> &'static str {
    let schema = set.compile().unwrap().schema;
    schema.find(&format!("/{module}:l")).unwrap().ty().unwrap().kind.name()
}

#[test]
fn one_module_can_import_two_revisions() {
    let mut set = set_of(&[&module(
        "m",
        "import lib { prefix old; revision-date 2020-01-01; } import lib { prefix new; }
         leaf a { type old:t; } leaf b { type new:t; }",
    )]);
    set.provide(library("2020-01-01", "int8")).provide(library("2021-01-01", "string"));
    let schema = set.compile().unwrap().schema;
    let ty = |path| schema.find(path).unwrap().ty().unwrap().kind.name();
    assert_eq!((ty("/a"), ty("/b")), ("int8", "string"));
    assert_eq!(schema.modules().filter(|module| module.name == "lib").count(), 2);
    assert_eq!(schema.module_by_name("lib").unwrap().revision.as_deref(), Some("2021-01-01"));
}

#[test]
fn a_carried_copy_serves_only_its_carrier() {
    let mut set = ModuleSet::default();
    set.implement_carrying(user("a"), vec![library("2020-01-01", "int8")]);
    set.implement_carrying(user("b"), vec![library("2020-01-01", "string")]);
    assert_eq!((type_in(&set, "a"), type_in(&set, "b")), ("int8", "string"));
    set.implement(user("c")).compile().unwrap_err();
}

#[test]
fn a_provided_module_gives_way_only_to_a_newer_copy_and_an_implemented_one_to_none() {
    let mut set = ModuleSet::default();
    set.provide(library("2020-01-01", "int8")).implement(user("plain"));
    set.implement_carrying(user("same"), vec![library("2020-01-01", "string")]);
    set.implement_carrying(user("newer"), vec![library("2021-01-01", "string")]);
    assert_eq!(["plain", "same", "newer"].map(|it| type_in(&set, it)), ["int8", "int8", "string"]);
    set.implement(library("2019-01-01", "boolean"));
    assert_eq!(type_in(&set, "newer"), "boolean");
}

#[rstest]
#[case::a_type("leaf l { type b:t; }", false)]
#[case::a_must("leaf l { type int8; must /b:c; }", false)]
#[case::an_unused_leafref("typedef r { type leafref { path /b:c/b:v; } }", false)]
#[case::a_leafref("leaf l { type leafref { path /b:c/b:v; } }", true)]
#[case::an_augment("augment /b:c { anyxml a; }", true)]
#[case::a_deviation("deviation /b:c/b:v { deviate not-supported; }", true)]
fn an_import_is_implemented_only_if_it_must_be(#[case] body: &str, #[case] is_implemented: bool) {
    let mut set = set_of(&[&module("m", &format!("import b {{ prefix b; }} {body}"))]);
    set.provide(source(&module(
        "b",
        "typedef t { type int8; } container c { leaf v { type t; } }",
    )));
    let schema = set.compile().unwrap().schema;
    assert_eq!(schema.module_by_name("b").unwrap().implemented, is_implemented);
    assert_eq!(schema.find("/b:c").is_some(), is_implemented);
}
