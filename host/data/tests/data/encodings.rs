use rstest::rstest;
use serde_json::json;
use wasil_data::flat::{self, Extent, Item};
use wasil_data::xml::Reader;
use wasil_data::{Cursor, MAX_ERRORS, Step, Style, View, WithDefaults, json, xml};
use wasil_yang::value::Value;

use crate::support::*;

const ALL: &str = "<name s:note='n'>a &lt; b</><size>5</><secret>hidden</><colour>x:green</>\
    <favourite>/s:shop/x:wing</><big>-1</><price>1.50</><open/><tag>t</><tag s:note='m'>u</>\
    <lamp s:note='l'/><item><label>l</><id>a</></><extra><p>1</><p>2</></><x:wing>w</>\
    <log><entry><text>e</></><entry><text>e</></><sample>2</><sample>1</><sample>2</></>";

#[test]
fn xml_has_keys_first_default_namespaces_and_masked_passwords() {
    let tree = shop("<x:wing>w</><item><label>l</><id>a</></><secret>hidden</><colour>x:green</>");
    let expected = r#"<shop xmlns="urn:shop">
  <secret>****</secret>
  <colour xmlns:s="urn:annex">s:green</colour>
  <item>
    <id>a</id>
    <label>l</label>
  </item>
  <wing xmlns="urn:annex">w</wing>
</shop>
"#;
    assert_eq!(
        xml::to_string(schema(), &tree, Style { indent: Some(0), ..Style::default() }),
        expected
    );
}

#[test]
fn json_follows_rfc_7951_and_7952() {
    let expected = json!({"shop:shop": {
        "name": "a < b", "@name": {"shop:note": "n"}, "size": 5, "secret": "hidden",
        "colour": "annex:green", "favourite": "/shop:shop/annex:wing", "big": "-1", "price": "1.5",
        "open": [null], "tag": ["t", "u"], "@tag": [null, {"shop:note": "m"}],
        "lamp": {"@": {"shop:note": "l"}}, "item": [{"id": "a", "label": "l"}],
        "extra": {"p": ["1", "2"]}, "annex:wing": "w",
        "log": {"entry": [{"text": "e"}, {"text": "e"}], "sample": [2, 1, 2]},
    }});
    assert_eq!(json::to_value(schema(), &shop(ALL), Style::EXACT), expected);
    let read = parser().json(&expected.to_string()).unwrap().strict().unwrap();
    assert_eq!(json::to_value(schema(), &read, Style::EXACT), expected);
    assert_shop(&read, ALL);
    assert!(!json::to_string(schema(), &read, Style::default()).contains("hidden"));
}

#[rstest]
#[case(r#""size": "5""#, "invalid-value size")]
#[case(r#""big": 5"#, "invalid-value big")]
#[case(r#""open": null"#, "bad-element open")]
#[case(r#""tag": "t""#, "bad-element tag")]
#[case(r#""item": [{"count": 1}]"#, "missing-element item")]
#[case(r#""name": "a", "name": "b""#, "bad-element name")]
#[case(r#""tag": ["a"], "tag": ["b"]"#, "bad-element tag")]
#[case(r#""item": [{"id": "a"}], "shop:item": [{"id": "b"}]"#, "bad-element item")]
#[case(r#""office": {}, "office": {"floor": 1}"#, "bad-element office")]
#[case(r#""name": "a", "@name": {}, "@name": {}"#, "bad-element /shop:shop")]
#[case(r#""lamp": {"@": {}, "@": {}}"#, "bad-element lamp")]
#[case(r#""lamp": {"@": {"shop:note": "a", "shop:note": "b"}}"#, "bad-attribute lamp")]
#[case(r#""lamp": {}, "@lamp": {"shop:note": "n"}"#, "bad-element lamp")]
#[case(r#""item": [{"id": "a"}], "@item": [{"shop:note": "n"}]"#, "bad-element item")]
#[case(r#""tag": ["a"], "@tag": [null, {"shop:note": "n"}]"#, "bad-element tag")]
#[case(r#""size": 10, "@size": {"ietf-netconf-with-defaults:default": 1}"#, "bad-attribute size")]
#[case(r#""raw": [{"a": 1, "a": 2}]"#, "bad-element raw")]
#[case(r#""raw": "\uffff""#, "bad-element raw")]
#[case(r#""raw": "\ud800""#, "bad-element raw")]
#[case(r#""extra": {"a": {"b": 1, "b": 1}}"#, "bad-element extra")]
#[case(r#""extra": {"a b": 1}"#, "bad-element extra")]
#[case(r#""extra": {"a": [{"b": null}]}"#, "bad-element extra")]
#[case(r#""extra": {"a": [1, {}]}"#, "bad-element extra")]
#[case(r#""extra": {"a": [[1]]}"#, "bad-element extra")]
#[case(r#""extra": {"a": [1, 1]}"#, "bad-element extra")]
#[case(r#""favourite": "/shop:shop/tag[1]""#, "invalid-value favourite")]
#[case(r#""wing": "w""#, "unknown-element /shop:shop")]
#[case(r#""none:wing": "w""#, "unknown-namespace /shop:shop")]
#[case(r#""@name": {"shop:note": "n"}"#, "bad-element /shop:shop")]
#[case(r#""name": "a", "@name": {"shop:other": 1}"#, "unknown-attribute name")]
fn json_faults_have_their_line(#[case] member: &str, #[case] expected: &str) {
    let errors = parser().json(&format!("{{\"shop:shop\": {{\n{member}\n}}}}")).unwrap().errors;
    assert_eq!(
        errors.iter().map(|it| (brief(it), it.line)).collect::<Vec<_>>(),
        [(expected.into(), Some(2))]
    );
}

#[rstest]
#[case(r#""shop:name": "a", "annex:name": "b""#)]
#[case(r#""tag": ["a", "b"], "@tag": [{"shop:note": "n"}]"#)]
#[case(r#""raw": [1, null, [1.5, 1.5], {"a b": -1}]"#)]
#[case(r#""extra": {"m:a": [null], "b": [1, "1"], "@b": [null, {"m:n": 1}], "c": [{}, {}]}"#)]
fn json_that_is_allowed(#[case] members: &str) {
    parser().json(&format!(r#"{{"shop:shop": {{{members}}}}}"#)).unwrap().strict().unwrap();
}

#[test]
fn the_root_has_no_metadata() {
    assert_eq!(parser().json(r#"{"@": {"shop:note": "n"}}"#).unwrap().errors.len(), 1);
}

#[rstest]
#[case("<p>a</><p>b</><x:wing/>", None)]
#[case("<p>do not <b>reboot</></>", Some(r#"the text "do not" beside elements"#))]
#[case("<a href='manual'>see</>", Some(r#"the attribute "href""#))]
#[case("<a><b xmlns='urn:far'/></>", Some("the namespace of <b>"))]
#[case("x:green", Some(r#"the namespace of the prefix "x""#))]
#[case("<a/><b/><a/>", Some("the order of <a> among its siblings"))]
fn what_json_loses_of_xml(#[case] content: &str, #[case] lost: Option<&str>) {
    let tree = shop(&format!("<raw>{content}</>"));
    let any = tree.get(&path("/shop/raw")).unwrap().as_any().unwrap();
    assert_eq!(any.lost_in_json(schema(), "urn:shop").as_deref(), lost);
}

#[rstest]
#[case(json!({"a": [1, 2], "annex:b": {"c": [null]}}), None)]
#[case(json!({"a": {"b c": 1}}), Some(r#"the member "b c""#))]
#[case(json!({"a": []}), Some(r#"the member "a""#))]
#[case(json!({"far:a": 1}), Some(r#"the module of "far:a""#))]
#[case(json!({"a": [[1]]}), Some("the structure of an array that has no name"))]
#[case(json!("\u{1}"), Some("the character U+0001"))]
fn what_xml_loses_of_json(#[case] content: serde_json::Value, #[case] lost: Option<&str>) {
    assert_eq!(wasil_data::Any::Json(content).lost_in_xml(schema()).as_deref(), lost);
}

#[rstest]
#[case("", false)]
#[case("<?xml version='1.0'?>\n<!-- c -->\n", false)]
#[case("<config/>", true)]
#[case("{}", true)]
fn a_file_says_that_it_has_no_data(#[case] text: &str, #[case] is_read: bool) {
    assert_eq!(parser().file(text.as_bytes()).is_ok(), is_read);
}

#[rstest]
#[case("<shop>\r<name>a</name>\r\n<size>0</size>\r</shop>")]
#[case("<shop>\r\r</shap>")]
#[case("{\"shop:shop\": {\r\"name\": \"a\",\r\n\"size\": 0\r}}")]
#[case("{\r\r]")]
fn a_bare_carriage_return_ends_a_line(#[case] text: &str) {
    let read = parser().file(text.as_bytes()).and_then(|parsed| parsed.or_first_error());
    assert_eq!(read.unwrap_err().line, Some(3));
}

#[rstest]
#[case("{\n\u{a0}\"shop:motd\": \"a\"}")]
#[case("{\"shop:motd\":\u{a0}\"a\"}")]
#[case("<shop>\u{a0}<size>1</size></shop>")]
#[case("<shop><size>\u{a0}1</size></shop>")]
fn a_no_break_space_is_named(#[case] text: &str) {
    let error =
        parser().file(text.as_bytes()).and_then(|parsed| parsed.or_first_error()).unwrap_err();
    assert!(error.message.contains("a no-break space (U+00A0)"), "{error}");
}

#[rstest]
#[case("<shop xmlns:s='urn:shop'><favourite>/s:shop/s:tag[1]</favourite></shop>")]
#[case("<!-- a -- b --><?xml version='1.0'?><motd xml:lang='<'xmlns='urn:shop'>]]></motd>")]
fn what_was_once_accepted_is_still_read_from_storage(#[case] text: &str) {
    assert!(parser().xml(text).and_then(|parsed| parsed.or_first_error()).is_err());
    assert!(!parser().stored().xml(text).unwrap().strict().unwrap().is_empty());
}

#[test]
fn a_paused_writer_writes_the_same() {
    let (mut writer, mut whole) = (xml::Writer::new(shop(ALL), Style::EXACT), String::new());
    let mut pieces = 0;
    for done in std::iter::repeat_with(|| {
        let mut piece = String::new();
        let done = writer.write(schema(), &mut piece, 1);
        whole += &piece;
        done
    }) {
        pieces += 1;
        if done {
            break;
        }
    }
    assert!(pieces > 15);
    assert_eq!(whole, show(&shop(ALL)));
}

fn utf_16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

const MOTD: &str = "<motd xmlns='urn:shop'>é\n</motd>";

#[rstest]
#[case::bare(MOTD.into())]
#[case::config(format!("<!-- c --><config>{MOTD}</config>").into())]
#[case::reply(format!("<rpc-reply><data>{MOTD}</data></rpc-reply>").into())]
#[case::no_namespace("<config><motd>é\n</motd></config>".into())]
#[case::mark_and_crlf(format!("\u{feff}{MOTD}\n").replace('\n', "\r\n").into())]
#[case::little_endian(utf_16(&format!("\u{feff}{MOTD}"), u16::to_le_bytes))]
#[case::big_endian_unmarked(utf_16(MOTD, u16::to_be_bytes))]
#[case::latin_1(b"<?xml version='1.0' encoding='ISO-8859-1'?><motd>\xe9\n</motd>".into())]
#[case::json(utf_16("\u{feff} {\"shop:motd\": \"é\\n\"}", u16::to_le_bytes))]
fn files_as_people_save_them(#[case] bytes: Vec<u8>) {
    let tree = parser().file(&bytes).unwrap().strict().unwrap();
    assert_eq!(show(&tree), "<motd xmlns=\"urn:shop\">é\n</motd>");
}

#[test]
fn a_lenient_parser_hands_back_what_does_not_fit() {
    let content = "<name>n</>\n<item><id>a</><gone>x:it</></>\n<rule><row>x</><colour>red</></>";
    let text = format!("{}\n<old xmlns='urn:old'/>", shop_xml(content));
    let parsed = parser().lenient().xml(&text).unwrap();
    assert_shop(&parsed.value, "<name>n</><item><id>a</></>");
    assert_eq!(parsed.errors.iter().map(|it| it.line.unwrap()).collect::<Vec<_>>(), [2, 3, 4]);
    let expected = [
        r#"<shop xmlns="urn:shop"><item xmlns="urn:shop"><id xmlns="urn:shop">a</><gone xmlns="urn:shop" xmlns:x="urn:annex">x:it</></></>"#,
        r#"<shop xmlns="urn:shop"><rule xmlns="urn:shop"><row>x</><colour>red</></></>"#,
        r#"<old xmlns="urn:old"/>"#,
    ];
    assert_eq!(
        parsed.unplaced.into_iter().map(|it| it.xml).collect::<Vec<_>>(),
        expected.map(expand)
    );
}

#[test]
fn the_deepest_anydata_of_a_message_can_be_saved_and_read_back() {
    let deep = format!("{}{}", "<a>".repeat(255), "</a>".repeat(255));
    let item = Item { depth: 0, name: "extra".into(), value: Some(deep.into()) };
    let content = parser().under(&path("/shop")).flat([item]).strict().unwrap();
    let mut tree = wasil_data::Tree::new();
    tree.set(schema(), &path("/shop"), content);
    let file = xml::to_document(schema(), &tree, "config", Style::FILE);
    assert_eq!(parser().xml(&file).unwrap().strict().unwrap(), tree);
}

#[test]
fn a_plugins_anyxml_may_start_with_a_declaration() {
    let item =
        Item { depth: 0, name: "raw".into(), value: Some("<?xml version='1.0'?><a/>".into()) };
    parser().under(&path("/shop")).flat([item]).strict().unwrap();
}

#[test]
fn anyxml_keeps_the_prefixes_of_its_text() {
    assert!(show(&shop("<raw>x:it</>")).contains(r#"<raw xmlns:x="urn:annex">x:it</raw>"#));
}

#[test]
fn a_plugins_union_is_the_entry_that_a_client_can_name() {
    let item = Item { depth: 0, name: "code".into(), value: Some(Value::Uint8(7)) };
    let content = parser().under(&path("/shop")).flat([item]).strict().unwrap();
    assert_eq!(Some(&content), shop("<code>7</>").get(&path("/shop")));
}

#[test]
fn errors_are_limited() {
    let parsed = parser().xml(&shop_xml(&("<what/>".repeat(2 * MAX_ERRORS) + "<open/>"))).unwrap();
    assert_shop(&parsed.value, "<open/>");
    assert_eq!(parsed.errors.len(), MAX_ERRORS);
}

#[rstest]
#[case(shop_xml("\n<item><count>1</>\n<id>a</></>\n<item><id>b</></>"))]
#[case("{\"shop:shop\": {\"item\": [\n{\"count\": 1,\n\"id\": \"a\"},\n{\"id\": \"b\"}]}}".into())]
fn nodes_have_lines(#[case] text: String) {
    let lines = parser().with_lines().file(text.as_bytes()).unwrap().lines;
    let paths = ["/shop/name", "/shop/item", "/shop/item[id='a']/id", "/shop/item[id='b']/count"];
    assert_eq!(paths.map(|at| lines.of(&path(at)).unwrap()), [1, 2, 3, 4]);
}

#[test]
fn an_action_is_found_below_its_keys() {
    let text =
        format!("<action>{}</action>", shop_xml("<item><id>a</><restock><amount>2</></></>"));
    let mut reader = Reader::new(&text).unwrap();
    reader.root().unwrap();
    let action = parser().descend(&mut reader).unwrap();
    assert_eq!(action, path("/shop/item[id='a']/restock"));
    let input = action.join(Step::new(schema().node(action.id()).input().unwrap().id()));
    let input = parser().under(&input).xml_content(&mut reader).unwrap().strict().unwrap();
    assert_eq!(show(&input), r#"<amount xmlns="urn:shop">2</amount>"#);
    reader.finish().unwrap();
}

#[rstest]
#[case(Extent::Leaves, "size=10 till=1 annex:wing=w")]
#[case(Extent::WithoutLists, "size=10 till=1 annex:wing=w")]
#[case(Extent::Everything, "size=10 office .dns=a .dns=b item .id=a .label=l till=1 annex:wing=w")]
fn the_flat_form_has_defaults(#[case] extent: Extent, #[case] expected: &str) {
    let view = View { defaults: WithDefaults::ReportAll, ..View::new(schema()) };
    let at = Cursor::new(shop("<x:wing>w</><item><label>l</><id>a</></>")).descend(&path("/shop"));
    let describe = |item: Item| {
        let value = item.value.map(|value| format!("={value}")).unwrap_or_default();
        format!("{}{}{value}", ".".repeat(item.depth.into()), item.name)
    };
    let items: Vec<_> =
        flat::children(&view, &at.unwrap(), extent).into_iter().map(describe).collect();
    assert_eq!(items.join(" "), expected);
}

#[rstest]
#[case(0, "size", Some(Value::Uint64(300)), "invalid-value size")]
#[case(0, "size", None, "bad-element size")]
#[case(0, "office", Some(Value::Empty), "bad-element office")]
#[case(0, "item", None, "missing-element item")]
#[case(0, "extra", Some("<a>".into()), "bad-element extra")]
#[case(3, "size", None, "bad-element /shop:shop")]
fn the_flat_form_is_checked(
    #[case] depth: u16,
    #[case] name: &str,
    #[case] value: Option<Value>,
    #[case] expected: &str,
) {
    let parsed = parser().under(&path("/shop")).flat([Item { depth, name: name.into(), value }]);
    assert_eq!(parsed.errors.iter().map(brief).collect::<Vec<_>>(), [expected]);
}

#[test]
fn anydata_takes_no_bare_text() {
    let errors = |content| parser().xml(&shop_xml(content)).unwrap().errors;
    assert_eq!(brief(&errors("<extra>text</>")[0]), "bad-element extra");
    assert!(errors("<raw>text</>").is_empty());
}
