use rstest::rstest;
use wasil_data::ErrorTag;
use wasil_data::xml::{Element, Limits, Reader};

#[rstest]
#[case("<a>x<!-- c -->y<?pi?></a>", "<a>xy</a>")]
#[case("<a><![CDATA[<&]]>&#65;&#x20AC;&apos;</a>", "<a>&lt;&amp;A€'</a>")]
#[case("<a b='1\n2&#10;'>x\r\ny\rz&#13;</a>", "<a b=\"1 2&#10;\">x\ny\nz&#13;</a>")]
#[case("\u{feff}\n<?xml version='1.0'?>\n<a>\n <b/>\n</a >\n", "<a><b/></a>")]
#[case("<p:a xmlns:p='u'><b/><p:c/></p:a>", r#"<a xmlns="u"><b xmlns=""/><c/></a>"#)]
#[case("<a xmlns:p='u' xmlns:q='v'><b>/p:c</b></a>", r#"<a><b xmlns:p="u">/p:c</b></a>"#)]
#[case(
    "<a b='\"]]>' é=\"'\"><!---->]]&gt;<!-- - --></a>",
    r#"<a b="&quot;]]&gt;" é="'">]]&gt;</a>"#
)]
#[case("<?xml version = \"1.1\" encoding='utf-8' standalone='no' ?><?xml-a b?><a/>", "<a/>")]
#[case("<a>mixed <b/> text</a>", "<a>mixed <b/> text</a>")]
#[case("<xml:a xml:lang='en'/>", r#"<xml:a xml:lang="en"/>"#)]
fn read(#[case] text: &str, #[case] written: &str) {
    assert_eq!(Element::parse(text).unwrap().to_string(), written);
}

#[rstest]
#[case("", "no element", 1)]
#[case("<!DOCTYPE a><a/>", "DOCTYPE", 1)]
#[case("<a>\n<b>\n</a>", "</b>", 3)]
#[case("<a>\n", "ends inside", 2)]
#[case("<a/>\n<b/>", "follows the root", 2)]
#[case("<a/>text", "unexpected text", 1)]
#[case("<a>&nbsp;</a>", "&nbsp; is not defined", 1)]
#[case("<a>\n\u{1}</a>", "U+0001", 2)]
#[case("<a>&#1;</a>", "U+0001", 1)]
#[case("<a b='&#xFFFF;'/>", "U+FFFF", 1)]
#[case("<a><b xmlns:p='u'/><p:c/></a>", "not declared", 1)]
#[case("<a xmlns:p=''/>", "cannot mean", 1)]
#[case("<a xmlns:p='u' xmlns:q='u' p:b='' q:b=''/>", "repeated", 1)]
#[case("<a>\n]]></a>", "]]>", 2)]
#[case("<a b='<'/>", "cannot hold \"<\"", 1)]
#[case("<a b='1'c='2'/>", "a space must follow", 1)]
#[case("<a><!-- a -- b --></a>", "comment", 1)]
#[case("<a><!-- a ---></a>", "comment", 1)]
#[case("<a><?xml version='1.0'?></a>", "must come first", 1)]
#[case("<!-- c --><?xml version='1.0'?><a/>", "must come first", 1)]
#[case("<?xml?><a/>", "declaration must be", 1)]
#[case("<?xml version='2.0'?><a/>", "declaration must be", 1)]
#[case("<?xml encoding='UTF-8' version='1.0'?><a/>", "declaration must be", 1)]
#[case("<?xml version='1.0'encoding='UTF-8'?><a/>", "declaration must be", 1)]
#[case("<?xml version='1.0' standalone='maybe'?><a/>", "declaration must be", 1)]
#[case("<?XML version='1.0'?><a/>", "processing instruction", 1)]
#[case("<a><? b?></a>", "processing instruction", 1)]
#[case("<![CDATA[ ]]><a/>", "only inside an element", 1)]
#[case("<a/>&#32;", "only inside an element", 1)]
#[case("<a xmlns:p='http://www.w3.org/2000/xmlns/'/>", "cannot mean", 1)]
#[case("\u{a0}<a/>", "a no-break space", 1)]
#[case("<a\u{a0}/>", "a no-break space", 1)]
#[case("<a b='1'\u{a0}c='2'/>", "a no-break space", 1)]
#[case("<a></a\u{a0}>", "a no-break space", 1)]
#[case("<1a/>", "not an XML name", 1)]
fn ill_formed(#[case] text: &str, #[case] cause: &str, #[case] line: usize) {
    let error = Element::parse(text).unwrap_err();
    assert_eq!((error.tag, error.line), (ErrorTag::MalformedMessage, Some(line)), "{error}");
    assert!(error.message.contains(cause), "{error}");
}

#[rstest]
#[case("<a>".repeat(100_000), "levels")]
#[case(format!("<a {}/>", (0..2000).map(|n| format!("a{n}='' ")).collect::<String>()), "attributes")]
#[case(format!("<a xmlns='{}'/>", "u".repeat(3000)), "namespace")]
#[case(format!("<a>{}</a>", "<b/>".repeat(1000)), "outside any schema")]
fn past_a_limit(#[case] text: String, #[case] cause: &str) {
    let limits = Limits { free_elements: 1000, ..Limits::default() };
    let error = Element::parse_with(&text, limits).unwrap_err();
    assert!(error.tag == ErrorTag::TooBig && error.message.contains(cause), "{error}");
}

#[test]
fn a_message_must_be_utf_8() {
    let error = Reader::from_bytes(b"<a>\xe9</a>", Limits::default()).err().unwrap();
    assert_eq!(error.message, "the text is not UTF-8 at byte 3");
}
