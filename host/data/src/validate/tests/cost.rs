//! The work of a check, counted in steps, must not grow with the datastore.

use rstest::rstest;

use super::*;

const NETWORK: &str = r#"
    identity medium; identity copper { base medium; }
    container ports { must "count(port) < 5000";
      list port { key name; ordered-by user; max-elements 5000;
        leaf name { type leafref { path "../config/name"; } }
        container config { leaf name { type string; } leaf label { type string; }
          leaf medium { type identityref { base medium; } default copper; } leaf mtu { type uint16; default 1500; } }
        container cable { when "derived-from-or-self(../config/medium, 'copper')"; leaf pairs { type uint8; default 4; } }
        list unit { key id; leaf id { type uint8; } } } }
    container services {
      list service { key name; unique tag; leaf name { type string; } leaf tag { type uint32; }
        leaf port { type leafref { path "/ports/port/name"; } must "deref(.)/../config/mtu >= 1000"; }
        leaf unit { type leafref { path "/ports/port[name = current()/../port]/unit/id"; } }
        leaf label { type leafref { path "/ports/port/config/label"; } }
        leaf pairs { when "/ports/port[name = current()/../port]/cable/pairs > 1"; type uint8; }
        leaf twin { type string; must "count(../../service[twin = current()]) = 1"; } } }"#;

fn network(size: usize) -> Running {
    let port = |n| {
        format!(
            "<port><name>p{n}</name><config><name>p{n}</name><label>l{n}</label></config><unit><id>0</id></unit></port>"
        )
    };
    let service = |n| {
        format!(
            "<service><name>s{n}</name><tag>{n}</tag><port>p{n}</port><unit>0</unit><label>l{n}</label><pairs>1</pairs><twin>t{n}</twin></service>"
        )
    };
    let (ports, services): (String, String) =
        ((0..size).map(port).collect(), (1..size).map(service).collect());
    let mut running = Running::new(NETWORK);
    running.edit(&format!("<ports>{ports}</ports><services>{services}</services>")).unwrap();
    running
}

#[rstest]
#[case::change_a_leaf(
    "<ports><port><name>p1</name><config><mtu>2000</mtu></config></port></ports>"
)]
#[case::turn_a_distant_when_false(
    "<ports><port><name>p1</name><cable><pairs>1</pairs></cable></port></ports>"
)]
#[case::create_a_target(
    "<ports><port><name>x</name><config><name>x</name></config><unit><id>0</id></unit></port></ports>"
)]
#[case::delete_a_target(r#"<ports><port op="delete"><name>p0</name></port></ports>"#)]
#[case::create_a_reference(
    "<services><service><name>x</name><tag>0</tag><port>p0</port><unit>0</unit><label>l2</label><twin>x</twin></service></services>"
)]
fn a_check_costs_what_changed(#[case] edit: &str) {
    let [small, large] = [5, 60].map(|size| {
        let mut running = network(size);
        running.edit(edit).unwrap();
        running.checked.steps()
    });
    assert_eq!(small, large);
}

#[test]
fn nothing_in_the_network_is_rechecked_in_full() {
    let costly = Validator::new(compile(NETWORK)).rechecked_in_full();
    assert!(costly.is_empty(), "{costly:#?}");
}

#[rstest]
#[case(r#"type int8; must ". < /limit";"#, r#"must ". < /limit" on /m:l/v is rechecked in full: a change to /m:limit rechecks it for every entry of /m:l"#)]
#[case(
    r#"type union { type leafref { path "../k"; } type instance-identifier; }"#,
    r#"path "../k" on /m:l/v is rechecked in full: an instance-identifier may point anywhere, so every change rechecks it"#
)]
#[case(
    r#"type instance-identifier; } leaf w { when "../v"; type int8; default 1;"#,
    "require-instance on /m:l/v is rechecked in full: every change rechecks each instance-identifier that names a position, or a default that depends on a condition"
)]
#[case(r#"type int8; when "following::limit";"#, r#"when "following::limit" on /m:l/v is rechecked in full: it uses the following or preceding axis, so every change rechecks it"#)]
#[case(r#"type int8; } leaf w { type int8; must "sum(../inner/n) < .";"#, r#"must "sum(../inner/n) < ." on /m:l/w is rechecked in full: it may read /m:l/inner/n in every entry of /m:l/inner"#)]
#[case(r#"type int8; } list many { key n; leaf n { type int8; } leaf on { type int8; } } leaf w { type int8; must "count(../many[on = 1]) < .";"#, r#"must "count(../many[on = 1]) < ." on /m:l/w is rechecked in full: it may read /m:l/many/on in every entry of /m:l/many"#)]
fn what_is_rechecked_in_full_is_explained(#[case] leaf: &str, #[case] expected: &str) {
    let body = format!(
        "list l {{ key k; leaf k {{ type int8; }} list inner {{ key n; leaf n {{ type int8; }} }} leaf v {{ {leaf} }} }}
         leaf limit {{ type int8; }}"
    );
    let costly = Validator::new(compile(&body)).rechecked_in_full();
    assert_eq!(costly.iter().map(ToString::to_string).collect::<Vec<_>>(), [expected]);
}

/// The steps to check one text of `length` bytes against `pattern`.
fn steps_to_match(pattern: &str, length: usize) -> u64 {
    let body =
        format!(r#"leaf text {{ type string; must 're-match(., "{pattern}") or true()'; }}"#);
    let mut running = Running::new(&body);
    running.edit(&format!("<text>{}</text>", "a".repeat(length))).unwrap();
    running.checked.steps()
}

#[test]
fn a_pattern_costs_its_size_to_compile_and_that_times_the_text_to_match() {
    let (small, large) = ("(a|b)*a(a|b){10}", "(a|b)*a(a|b){400}");
    assert!(steps_to_match(large, 1) > steps_to_match(small, 1) + 10_000);
    let matching = |pattern| steps_to_match(pattern, 1_000) - steps_to_match(pattern, 1);
    assert!(matching(large) > 20 * matching(small));
}

#[rstest]
#[case::one_repetition(".{1,2000}")]
#[case::categories_and_an_ascii_text(r"\w{1,20}(\.\p{L}{1,20})*")]
fn a_pattern_that_only_looks_large_is_cheap_to_match(#[case] pattern: &str) {
    assert!(steps_to_match(pattern, 100) - steps_to_match(pattern, 1) < 100);
}

/// Each default's `when` reads the next default from inside many look-ups.
#[rstest]
#[case::keys("/c/l[k = 1][NEXT]")]
#[case::alternatives("/c/l[k = 1 and NEXT or k = 3]")]
fn conditions_that_nest_too_deeply_are_refused_within_the_stack(#[case] look_up: &str) {
    let link = |n: usize| {
        let next = format!("/c/l[k = 1]/d{}", n + 1);
        let condition = (0..20).fold(next, |inner, _| look_up.replace("NEXT", &inner));
        format!(r#"leaf d{n} {{ when "{condition}"; type int8; default 1; }}"#)
    };
    let chain: String = (0..10).map(link).collect();
    let body = format!(
        r#"container c {{ list l {{ key k; leaf k {{ type int8; must "../d0"; }} {chain} }} }}"#
    );
    let outcome = Running::outcome(&body, &["<c><l><k>1</k></l><l><k>2</k></l></c>"]);
    assert!(outcome.starts_with("resource-denied"), "{outcome}");
}
