//! The compiler, from text to schema, arranged by the topics of RFC 7950.
#![allow(clippy::unwrap_used, clippy::panic)]

mod diagnostics;
mod files;
mod hostile;
mod linking;
mod nodes;
mod printing;
mod recompiling;
mod reuse;
mod schema;
mod syntax;
mod tolerated;
mod types;

use std::sync::Arc;

use wasil_yang::{Diagnostics, ModuleSet, Schema, Source, compile};

/// A YANG 1.1 module whose prefix is its name. `body` may start with imports.
fn module(name: &str, body: &str) -> String {
    format!("module {name} {{ yang-version 1.1; namespace urn:{name}; prefix {name};\n{body}\n}}")
}

fn old_module(name: &str, body: &str) -> String {
    module(name, body).replacen("yang-version 1.1; ", "", 1)
}

fn source(text: &str) -> Source {
    Source::parse("test.yang", text).unwrap()
}

fn set_of(texts: &[&str]) -> ModuleSet {
    let mut set = ModuleSet::default();
    texts.iter().for_each(|text| _ = set.implement(source(text)));
    set
}

fn schema(body: &str) -> Arc<Schema> {
    compile(&[&module("m", body)]).unwrap()
}

fn messages(diagnostics: &Diagnostics) -> Vec<&str> {
    diagnostics.iter().map(|diagnostic| diagnostic.message.as_str()).collect()
}

/// The modules are refused for one fault, whose message holds `expected`.
#[track_caller]
fn assert_refused(texts: &[&str], expected: &str) {
    let faults = compile(texts).err().unwrap_or_else(|| panic!("accepted: {texts:#?}"));
    let errors: Vec<_> = faults.errors().collect();
    assert!(matches!(errors[..], [only] if only.message.contains(expected)), "{faults}");
}

/// One rule, shown by a body with a gap, `_`, that `good` may fill and `bad` may not.
#[track_caller]
fn assert_rule(body: &str, good: &str, bad: &str, expected: &str) {
    assert_rule_in(|body| vec![module("m", body)], body, good, bad, expected);
}

#[track_caller]
fn assert_rule_in(
    wrap: fn(&str) -> Vec<String>,
    body: &str,
    good: &str,
    bad: &str,
    expected: &str,
) {
    let (good, bad) = (wrap(&body.replace('_', good)), wrap(&body.replace('_', bad)));
    compile(&good.iter().map(String::as_str).collect::<Vec<_>>()).unwrap();
    assert_refused(&bad.iter().map(String::as_str).collect::<Vec<_>>(), expected);
}
