use rstest::rstest;
use wasil_data::{Path, RpcError};
use wasil_yang::value::Value;

use crate::support::*;

#[rstest]
#[case("/", "/")]
#[case("/shop:shop/annex:name", "/s:shop/s_:name")]
#[case("/shop:shop/item[id='a/b[1]']/count", "/s:shop/s:item[s:id='a/b[1]']/s:count")]
#[case(r#"/shop:shop/item[id="o'neil"]"#, r#"/s:shop/s:item[s:id="o'neil"]"#)]
#[case(r#"/shop:shop/tag[.=concat('',"'",'"')]"#, r#"/s:shop/s:tag[.=concat('',"'",'"')]"#)]
#[case(
    "/shop:shop/rule[row='1'][colour='annex:green']",
    "/s:shop/s:rule[s:row='1'][s:colour='s_:green']"
)]
#[case("/shop:shop/log/entry[2]", "/s:shop/s:log/s:entry[2]")]
fn both_forms_round_trip(#[case] text: &str, #[case] in_xml: &str) {
    let path = path(text);
    assert_eq!(path.to_text(schema()), text);
    let xml = path.to_xml(schema());
    assert_eq!(xml.text, in_xml);
    assert_eq!(Path::parse_xml(schema(), &xml.text, &xml).unwrap(), path);
    if let Some(Value::Instance(instance)) = path.to_value(schema()) {
        assert_eq!(Path::from(&*instance), path);
    }
}

#[rstest]
#[case("", "expected / at the end")]
#[case("/shop/", "expected a name at the end")]
#[case("/none:shop", r#""none" names no known module"#)]
#[case("/shop/name[1]", r#""name" has no entries to choose from"#)]
#[case("/shop/item[count='1']", r#""count" is not a key"#)]
#[case("/shop/item[id='a", "a quote is not closed")]
#[case("/shop/rule[row=1]", r#"the key "colour" is missing"#)]
fn refused(#[case] text: &str, #[case] why: &str) {
    let message = &Path::parse(schema(), text).unwrap_err().message;
    assert!(message.ends_with(why), "{message}");
}

#[test]
fn an_error_is_written_as_text_with_its_prefixes() {
    let error = RpcError::bad_element("<", "a & \u{1}").at(schema(), &path("/shop/tag[.='<']"));
    let mut xml = String::new();
    error.write_xml(&mut xml);
    let expected = "<rpc-error><error-type>application</><error-tag>bad-element</>\
        <error-severity>error</><error-path xmlns:s=\"urn:shop\">/s:shop/s:tag[.='&lt;']</>\
        <error-message xml:lang=\"en\">a &amp; \u{fffd}</><error-info><bad-element>&lt;</></></>";
    assert_eq!(xml, expand(expected));
}
