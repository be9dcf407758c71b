//! Text that is made to exhaust the compiler meets a limit, on a thread's ordinary stack.

use rstest::rstest;
use wasil_yang::limits;

use crate::*;

/// `link` for each number below `count`, with `#` for the number and `@` for the next.
fn chain(count: usize, link: &str) -> String {
    let numbered = |n: usize| link.replace('#', &n.to_string()).replace('@', &(n + 1).to_string());
    (0..count).map(numbered).collect()
}

fn nested(depth: usize, open: &str, inside: &str) -> String {
    [open.repeat(depth), inside.to_owned(), "}".repeat(depth)].concat()
}

#[rstest]
#[case::nesting(nested(100_000, "container c {", ""), "nested more than 128")]
#[case::doubling(chain(60, "grouping g# { container a { uses g@; } container b { uses g@; } }") + "grouping g60; uses g0;", "more than 2000000 nodes")]
#[case::doubling_of_nothing(chain(60, "grouping g# { uses g@; uses g@; }") + "grouping g60;", "more than 20000000 statements")]
#[case::depth_by_groupings(chain(3, &format!("grouping g# {{ {} }}", nested(100, "container c {", "uses g@;"))) + "grouping g3; uses g0;", "nodes are nested")]
#[case::groupings(chain(300, "grouping g# { uses g@; }") + "grouping g300; uses g0;", "chain of more than")]
#[case::typedefs(chain(300, "typedef t# { type t@; }") + "typedef t300 { type int8; }", "chain of more than")]
#[case::typedefs_in_order(chain(300, "typedef t@ { type t#; }") + "typedef t0 { type int8; }", "chain of more than")]
#[case::unions(chain(20, "typedef t# { type union { type t@; type t@; } }") + "typedef t20 { type int8; }", "more than 1024 members")]
#[case::identities(chain(300, "identity i# { base i@; }") + "identity i300;", "chain of more than")]
#[case::features(chain(300, "feature f# { if-feature f@; }") + "feature f300;", "chain of more than")]
#[case::parentheses(format!("feature f; anyxml a {{ if-feature '{}f'; }}", "(".repeat(100_000)), "joined by")]
#[case::leafrefs(chain(300, "leaf l# { type leafref { path /l@; } }") + "leaf l300 { type int8; }", "leafrefs in a chain")]
#[case::doubling_leafrefs(chain(20, "leaf l# { type union { type leafref { path /l@; } type leafref { path /l@; } } }") + "leaf l20 { type int8; }", "more than 1024 members")]
#[case::pattern("leaf l { type string { pattern '((a{999}){999}){999}'; } }".into(), "invalid pattern")]
#[case::xpath(format!("anyxml a {{ must '{}1'; }}", "(".repeat(100_000)), "invalid XPath")]
#[case::long_xpath_used_often(chain(16, "grouping g# { container a { uses g@; } container b { uses g@; } }") + &format!("grouping g16 {{ anyxml a {{ must '1{}'; }} }} uses g0;", "+1".repeat(100_000)), "more than 20000000 statements")]
#[case::many_large_patterns(format!("leaf l {{ type string {{ {} }} default a; }}", "pattern '(a{0,400}){0,400}';".repeat(100)), "add up to more than")]
#[case::faults("junk;".repeat(10_000), "stopped after 500 errors")]
fn refused(#[case] body: String, #[case] expected: &str) {
    let faults = compile(&[&module("m", &body)]).unwrap_err();
    assert!(messages(&faults).iter().any(|it| it.contains(expected)), "{:?}", messages(&faults));
}

#[test]
fn a_chain_of_imports_is_refused() {
    let texts: Vec<_> = (0..200)
        .map(|n| module(&format!("m{n}"), &format!("import m{} {{ prefix p; }}", n + 1)))
        .collect();
    let faults = compile(&texts.iter().map(String::as_str).collect::<Vec<_>>()).unwrap_err();
    assert!(messages(&faults).iter().any(|it| it.contains("imports in a chain")));
}

#[test]
fn deep_yin_is_refused() {
    let start = "<module xmlns='urn:ietf:params:xml:ns:yang:yin:1' name='m'>";
    assert_refused(
        &[&(start.to_owned() + &"<container name='c'>".repeat(50_000))],
        "nested more than",
    );
}

#[test]
fn a_file_without_end_is_refused() {
    let faults = Source::read("/dev/zero".as_ref()).unwrap_err();
    assert_eq!(messages(&faults), ["/dev/zero is larger than 64 MiB"]);
}

#[test]
fn all_the_depth_that_is_allowed_fits_on_the_stack() {
    let groupings = chain(60, "grouping g# { container a { container b { uses g@; } } }");
    let typedefs = chain(60, "typedef t# { type t@; }") + "typedef t60 { type int8; }";
    let schema = schema(&format!(
        "{groupings} {typedefs} grouping g60 {{ leaf l {{ type t0; }} }} uses g0;"
    ));
    assert_eq!(schema.nodes().count(), 121);
    assert!(schema.nodes().count() <= limits::NODE_DEPTH);
}
