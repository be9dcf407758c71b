use rstest::rstest;

use super::{MAX_DEPTH, XPath, XPathError};
use crate::ModuleId;

fn prefixes(prefix: Option<&str>) -> Option<ModuleId> {
    matches!(prefix, None | Some("p")).then(|| ModuleId::from_index(1))
}

fn parse(text: &str) -> Result<XPath, XPathError> {
    XPath::parse(text, &prefixes)
}

#[rstest]
#[case("a//b", "child::a/descendant-or-self::node()/child::b")]
#[case("../@x", "parent::node()/attribute::x")]
#[case("1 or 2 and 3 = 4 < 5 + 6 * -7", "1 or (2 and (3 = (4 < (5 + (6 * (-7))))))")]
#[case("div div div", "(./div) div (./div)")]
#[case("* * *", "(child::*) * (child::*)")]
#[case("a-b - c", "(a-b)-(c)")]
#[case("and and or", "(child::and) and (child::or)")]
#[case("string()", "string(self::node())")]
#[case("text ( ) | text", "child::text() | child::text")]
#[case(".5 + 5.", "0.5 + 5")]
#[case("(a/b)/c", "a/b/c")]
fn spellings(#[case] short: &str, #[case] long: &str) {
    let without_self = |text: &str| {
        let tree = format!("{:?}", parse(text).unwrap().root());
        let this = "Step { axis: Itself, test: Node, predicates: [], weight: 0 }";
        tree.replace(&format!("{this}, "), "").replace(this, "")
    };
    assert_eq!(without_self(short), without_self(long));
}

#[rstest]
#[case("", 0, "expected a node name or an expression, found the end of the expression")]
#[case("a[1", 3, "expected `]`, found the end of the expression")]
#[case("a b", 2, "expected an operator, found `b`")]
#[case("a = 'x", 4, "this literal has no closing '")]
#[case("a & b", 2, "unexpected '&'")]
#[case("/q:a", 1, "unknown prefix `q`")]
#[case("up::a", 0, "unknown axis `up`")]
#[case("$x", 0, "there is no variable $x")]
#[case("cuont(a)", 0, "unknown function cuont(); did you mean count()?")]
#[case("not()", 0, "not() takes 1 argument, not 0")]
#[case("count(1)", 0, "the first argument of count() must be a node-set")]
#[case("a | 'b'", 0, "`|` applies only to a node-set")]
#[case("'a'/b", 0, "a step or a predicate applies only to a node-set")]
#[case("re-match(., '(')", 0, "the pattern of re-match(): expected `)` at the end")]
#[case(&"(".repeat(10_000), MAX_DEPTH, "an XPath may nest at most 48 deep")]
fn refusals(#[case] text: &str, #[case] offset: usize, #[case] message: &str) {
    assert_eq!(parse(text).unwrap_err(), XPathError { message: message.into(), offset });
}

#[rstest]
#[case("/p:a/b", true)]
#[case("../../a[k = current()/../x][j = current()/../../y/z]/b", true)]
#[case("a/b", false)]
#[case("../a/../b", false)]
#[case("/a[k = 'x']/b", false)]
#[case("/a/*", false)]
#[case("..", false)]
fn leafref_paths(#[case] text: &str, #[case] is_allowed: bool) {
    assert_eq!(XPath::parse_leafref(text, &prefixes).is_ok(), is_allowed);
}

#[rstest]
#[case("1", "+1")]
#[case("a", "|a")]
#[case("a", "/a")]
#[case("1", "--1")]
fn a_long_expression_is_not_a_deep_one(#[case] first: &str, #[case] more: &str) {
    assert!(parse(&format!("{first}{}", more.repeat(50_000))).is_ok());
}

#[test]
fn a_variable_is_its_value() {
    let xpath = XPath::parse_with_variables("b = $USER", &prefixes, &[("USER", "x")]).unwrap();
    assert_eq!(xpath.root(), parse("b = 'x'").unwrap().root());
}
