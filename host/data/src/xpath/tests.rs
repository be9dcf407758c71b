use std::sync::{Arc, LazyLock};

use rstest::rstest;
use wasil_yang::Schema;
use wasil_yang::xpath::XPath;

use super::DEFAULT_MAX_STEPS;
use crate::{Access, Cursor, ErrorTag, Parser, Result, Style, Tree, View, WithDefaults, xml};

const MODULES: [&str; 3] = [
    "module yuma-ncx { namespace urn:ncx; prefix ncx; extension password; }",
    "module ietf-yang-metadata { namespace urn:md; prefix md; extension annotation { argument name; } }",
    r#"module zoo { yang-version 1.1; namespace urn:zoo; prefix z;
      import yuma-ncx { prefix ncx; } import ietf-yang-metadata { prefix md; }
      md:annotation note { type string; }
      identity animal; identity cat { base animal; } identity lion { base cat; }
      container zoo {
        leaf name { type string; } leaf code { type string; ncx:password; } leaf open { type boolean; default true; }
        list pen { key id; ordered-by user; leaf id { type uint8; } leaf area { type decimal64 { fraction-digits 2; } }
          leaf kind { type identityref { base animal; } } leaf-list tag { type string; } }
        list bed { key "kind at"; leaf kind { type identityref { base animal; } }
          leaf at { type union { type uint8; type string; } } }
        leaf best { type leafref { path "../pen/id"; } } leaf that { type instance-identifier; }
        leaf size { type enumeration { enum small { value 7; } } } leaf days { type bits { bit sat; bit sun; } } } }"#,
];

const DATA: &str = r#"<data><zoo xmlns="urn:zoo" xmlns:z="urn:zoo"><name z:note="hi">Ark</name><code>1234</code>
    <pen><id>3</id><area>1.50</area><kind>lion</kind><tag>a</tag><tag>b</tag></pen>
    <pen><id>1</id><area>2</area><kind>cat</kind></pen><pen><id>2</id></pen>
    <bed><kind>cat</kind><at>1</at></bed><bed><kind>cat</kind><at>x</at></bed><bed><kind>lion</kind><at>1</at></bed>
    <best>1</best><that>/z:zoo/z:pen[z:id='3']/z:area</that><size>small</size><days>sun</days></zoo></data>"#;

static ZOO: LazyLock<(Arc<Schema>, Tree)> = LazyLock::new(|| {
    let schema = wasil_yang::compile(&MODULES).unwrap();
    let tree = Parser::new(&schema).xml(DATA).unwrap().strict().unwrap();
    (schema, tree)
});

fn parse(text: &str) -> XPath {
    let zoo = ZOO.0.module_by_name("zoo").map(|module| module.id);
    XPath::parse(text, &|prefix: Option<&str>| zoo.filter(|_| prefix == Some("p"))).unwrap()
}

fn text(view: &View<'_>, expression: &str) -> String {
    super::text(view, &ZOO.1, &parse(expression), DEFAULT_MAX_STEPS).unwrap()
}

fn select(expression: &str, max_steps: u64) -> Result<Vec<Cursor>> {
    super::select(&View::new(&ZOO.0), &ZOO.1, &parse(expression), max_steps)
}

#[rstest]
#[case("1 + 2 * 3 - 4 div 8", "6.5")]
#[case("-5 mod 2", "-1")]
#[case("- - '2'", "2")]
#[case("concat(1 div 0, -1 div 0, 0 div 0, -0)", "Infinity-InfinityNaN0")]
#[case("1000000 * 1000000 * 1000000 * 1000", "1000000000000000000000")]
#[case(
    "concat(number(' 1. '), number('1e3'), number('+1'), number(''), number('-.5'))",
    "1NaNNaNNaN-0.5"
)]
#[case(
    "concat(round(2.5), round(-2.5), floor(-1.5), ceiling(1.2), 1 div round(-0.2))",
    "3-2-22-Infinity"
)]
#[case("3 > 2 > 1", "false")]
#[case("1 = true() and '' = false() and '1.0' = 1 and '1.0' != '1'", "true")]
#[case("substring('12345', 1.5, 2.6)", "234")]
#[case("substring('12345', 0, 3)", "12")]
#[case("substring('12345', 0 div 0, 3)", "")]
#[case("substring('12345', -42, 1 div 0)", "12345")]
#[case("substring('12345', -1 div 0, 1 div 0)", "")]
#[case("concat(substring('äöü', 2), string-length('äöü'))", "öü3")]
#[case(
    "concat(substring-before('a/b/c', '/'), substring-after('a/b/c', '/'), substring-after('x', ''))",
    "ab/cx"
)]
#[case("translate('--aaa--', 'aba-', 'AB')", "AAA")]
#[case("normalize-space('  a \n b ')", "a b")]
#[case("starts-with('ab', 'a') and contains('ab', '') and not(lang('en') or id('x'))", "true")]
#[case("/zoo/pen", "31.5z:lionab")]
#[case("sum(//area)", "3.5")]
#[case(
    "concat(local-name(/*), ' ', name(/*), ' ', namespace-uri(/*), name(/), name(/none))",
    "zoo z:zoo urn:zoo"
)]
#[case("concat(/zoo/name/@p:note, local-name(//@*), count(//@*/..))", "hinote1")]
#[case("//id = 2 and //id != 2 and //id > //area and not(//id < 1) and //id = //best", "true")]
#[case("/none = /none or /none != /none or /none != 1 or //best != //best", "false")]
#[case("/none = false() and //id != //id", "true")]
#[case("//kind = 'p:lion' and //kind = 'zoo:cat' and not(//kind = 'p:animal')", "true")]
#[case("string(//kind) = 'p:lion'", "true")]
#[case(
    "count(//pen[derived-from(kind, 'p:cat')]) * 10 + count(//pen[derived-from-or-self(kind, 'p:cat')])",
    "12"
)]
#[case("concat(deref(//best)/../area, ' ', deref(//that), count(deref(//name)))", "2.0 1.50")]
#[case(
    "concat(enum-value(//size), enum-value(//name), bit-is-set(//days, 'sun'), bit-is-set(//days, 'sat'))",
    "7NaNtruefalse"
)]
#[case(r"re-match(//name, '\p{Lu}..') and not(re-match(//name, 'r')) and not(re-match('(', concat('(', '')))", "true")]
#[case::passwords_are_masked(
    "concat(//code, //code = '1234', //code > 0, contains(/, '1234'))",
    "****falsefalsefalse"
)]
fn values(#[case] expression: &str, #[case] expected: &str) {
    assert_eq!(text(&View::new(&ZOO.0), expression), expected);
}

/// Each selected node is shown as its name, and its value or key.
#[rstest]
#[case("/p:zoo/p:pen[2]", "pen1")]
#[case("//pen[last()] | //pen[1]", "pen3 pen2")]
#[case("//tag[2]", "tagb")]
#[case("/zoo/pen[id = 2 or id = 1 or id = 3][2]", "pen1")]
#[case("(//kind)[2]", "kindzoo:cat")]
#[case("//pen[id = 2]/preceding-sibling::*[1]", "pen1")]
#[case("//pen[id = 2]/preceding-sibling::pen", "pen3 pen1")]
#[case("//pen[1]/following-sibling::pen[2]", "pen2")]
#[case("//tag/ancestor::*", "zoo pen3")]
#[case("//tag[1]/ancestor-or-self::*[2]", "pen3")]
#[case("//tag[2]/following::id", "id1 id2")]
#[case("//pen[2]/id/preceding::*[position() < 3]", "taga tagb")]
#[case("//pen[3]/descendant-or-self::*", "pen2 id2")]
#[case("//*[text() = 'Ark']/self::p:*", "nameArk")]
#[case("//id/../id/.", "id3 id1 id2")]
#[case("//comment() | //namespace::* | /..", "")]
fn axes(#[case] expression: &str, #[case] expected: &str) {
    let show = |at: &Cursor| {
        let value = at.value().or(at.key().and_then(|key| key.first()));
        format!(
            "{}{}",
            ZOO.0.node(at.id().unwrap()).name(),
            value.map(|it| it.text()).unwrap_or_default()
        )
    };
    let selected = select(expression, DEFAULT_MAX_STEPS).unwrap();
    assert_eq!(selected.iter().map(show).collect::<Vec<_>>().join(" "), expected);
}

#[rstest]
#[case("pen", "id = '1'", 1)]
#[case("pen", "id = '01'", 0)]
#[case("pen", "1.0 = id", 1)]
#[case("pen", "id = 1.5", 0)]
#[case("pen", "id = true()", 3)]
#[case("pen", "id = //id", 3)]
#[case("pen", "id = 3 and area > 5", 0)]
#[case("pen", "id = position()", 0)]
#[case("pen/tag", ". = 'b'", 1)]
#[case("bed", "kind = 'p:cat'", 2)]
#[case("bed", "at = 'x' and kind = 'p:cat'", 1)]
#[case("bed", "kind = /zoo/pen/kind and at = /zoo/best", 2)]
#[case("bed", "at = 1", 2)]
#[case("pen", "id = 2 or id = 3 or id = 2 or id = 9", 2)]
#[case("pen", "(id = 1 and area > 5) or (id = 2 or id = 3)", 2)]
#[case("pen", "id = 1 or area = 1.5", 2)]
#[case("bed", "kind = 'p:cat' and (at = 'x' or at = 'y')", 1)]
#[case("bed", "(kind = 'p:lion' and at = '1') or kind = 'p:cat'", 3)]
fn a_look_up_finds_what_a_scan_finds(
    #[case] list: &str,
    #[case] predicate: &str,
    #[case] count: usize,
) {
    let found = select(&format!("/zoo/{list}[{predicate}]"), DEFAULT_MAX_STEPS).unwrap();
    assert_eq!(
        found,
        select(&format!("/zoo/{list}[not(not({predicate}))]"), DEFAULT_MAX_STEPS).unwrap()
    );
    assert_eq!(found.len(), count);
}

#[test]
fn a_key_is_looked_up_and_a_scan_is_limited() {
    let pens: String = (0..250).map(|id| format!("<pen><id>{id}</id></pen>")).collect();
    let data = format!(r#"<data><zoo xmlns="urn:zoo">{pens}</zoo></data>"#);
    let tree = Parser::new(&ZOO.0).xml(&data).unwrap().strict().unwrap();
    let select = |text| super::select(&View::new(&ZOO.0), &tree, &parse(text), 30);
    assert_eq!(select("/zoo/pen[id = 200]").unwrap().len(), 1);
    assert_eq!(select("/zoo/pen[id > 200]").unwrap_err().tag, ErrorTag::ResourceDenied);
}

#[rstest]
fn keys_joined_by_or_cost_no_more_than_a_union(#[values(2, 100, 200)] count: u8) {
    let pens: String = (0..250).map(|id| format!("<pen><id>{id}</id></pen>")).collect();
    let data = format!(r#"<data><zoo xmlns="urn:zoo">{pens}</zoo></data>"#);
    let tree = Parser::new(&ZOO.0).xml(&data).unwrap().strict().unwrap();
    let steps_and_selection = |text: String| {
        super::from_root(
            &View::new(&ZOO.0),
            &tree,
            &parse(&text),
            DEFAULT_MAX_STEPS,
            |frame, root| {
                let nodes = frame.nodes(frame.xpath.root(), root.into())?;
                Ok((frame.tree.spent(), nodes.into_iter().map(|it| it.at).collect::<Vec<_>>()))
            },
        )
        .unwrap()
    };
    let keys: Vec<_> = (0..count).rev().map(|id| format!("id = '{id}'")).collect();
    let [by_or, by_union] = [" or ", "] | /zoo/pen["]
        .map(|joint| steps_and_selection(format!("/zoo/pen[{}]", keys.join(joint))));
    assert_eq!(by_or.1, by_union.1);
    assert!(by_or.0 <= by_union.0, "{} against {}", by_or.0, by_union.0);
}

#[rstest]
#[case::not_nodes("count(/*)", ErrorTag::InvalidValue)]
#[case::hours_of_work("//*[//*[//*[//*[//*[//*[//*[//*]]]]]]]", ErrorTag::ResourceDenied)]
#[case::a_costly_pattern("/*[re-match('a', '(a{400}){400}')]", ErrorTag::ResourceDenied)]
fn refusals(#[case] expression: &str, #[case] expected: ErrorTag) {
    assert_eq!(select(expression, 100_000).unwrap_err().tag, expected);
}

#[test]
fn what_may_not_be_read_cannot_be_tested() {
    let hidden =
        [ZOO.0.find("/zoo/pen/area").unwrap().id(), ZOO.0.find("/zoo/bed/at").unwrap().id()];
    let access = |at: &Cursor| match at.id() {
        Some(id) if hidden.contains(&id) => Access::Denied,
        _ => Access::Partial,
    };
    let view = View { access: Some(&access), ..View::new(&ZOO.0) };
    let probe = "concat(count(//pen[area] | /zoo/bed[kind = 'p:cat'] | deref(//that)), count(/zoo/bed), /zoo/pen)";
    assert_eq!(text(&view, probe), "003p:lionab");
}

#[test]
fn defaults_are_seen_as_the_view_has_them() {
    assert_eq!(text(&View::new(&ZOO.0), "/zoo/open"), "");
    let view = View { defaults: WithDefaults::ReportAll, ..View::new(&ZOO.0) };
    assert_eq!(text(&view, "/zoo/open"), "true");
}

#[test]
fn a_filter_gives_ancestors_and_keys() {
    let selected =
        super::filter(&View::new(&ZOO.0), &ZOO.1, &parse("//tag[. = 'b']"), 1000).unwrap();
    assert_eq!(
        xml::to_string(&ZOO.0, &selected, Style::default()),
        r#"<zoo xmlns="urn:zoo"><pen><id>3</id><tag>b</tag></pen></zoo>"#
    );
}

#[rstest]
#[case("/zoo/pen[id = 1]/area", Some("/zoo:zoo/pen/id /zoo:zoo/pen/area"))]
#[case("/zoo/bed", Some("/zoo:zoo/bed /zoo:zoo/bed/kind /zoo:zoo/bed/at"))]
#[case("/zoo/name/following::*", None)]
fn footprints(#[case] expression: &str, #[case] expected: Option<&str>) {
    let nodes = super::footprint(&ZOO.0, &parse(expression));
    let paths =
        nodes.map(|all| all.iter().map(|&id| ZOO.0.node(id).path()).collect::<Vec<_>>().join(" "));
    assert_eq!(paths.as_deref(), expected);
}
