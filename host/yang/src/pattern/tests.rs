use rstest::rstest;

use super::{MAX_DEPTH, MAX_LENGTH, Pattern};

#[rstest]
#[case::anchored("a|b", &["a", "b"], &["ab", "xa", "a\n"])]
#[case::empty_branch("a|", &["a", ""], &["b"])]
#[case::anchors_are_literals("^a$", &["^a$"], &["a"])]
#[case::lone_brackets("[0-9]]}", &["1]}"], &["1"])]
#[case::dot(".", &["x", "é", "\t"], &["\n", "\r", ""])]
#[case::counts("a{2}b{1,}c{0,1}", &["aab", "aabbc"], &["ab", "aabcc"])]
#[case::subtraction("[a-z-[aeiou]]+", &["xyz"], &["xa", "-"])]
#[case::nested_subtraction("[a-z-[a-f-[c]]]", &["c", "g"], &["a"])]
#[case::negation_before_subtraction("[^a-c-[x]]", &["d", "é"], &["a", "x"])]
#[case::hyphens("[-a][a-][a-c-x]", &["---", "aax"], &["aad"])]
#[case::set_operators_are_literals("[a&&b~~]", &["a", "&", "~"], &["c"])]
#[case::space_is_narrow(r"\s\S", &[" x", "\t\u{a0}"], &["\u{a0}x", "\u{c}x"])]
#[case::word(r"\w+", &["aé1+"], &["_", "-", " "])]
#[case::digit(r"\d\D", &["1a", "٣a"], &["11"])]
#[case::names(r"\i\c*", &["_a-1.b", "é:"], &["1a", "a b"])]
#[case::complement_in_a_class(r"[\S-[a]][^\W]", &["bb"], &["ab", "b-"])]
#[case::categories(r"\p{Lu}\P{L}", &["É1", "A-"], &["a1", "AA"])]
#[case::blocks(r"\p{IsBasicLatin}\p{IsGreek}\p{IsLatin-1Supplement}", &["aλé"], &["aaé"])]
#[case::escapes(r"\.\-\^\/\n\{", &[".-^/\n{"], &["a-^/\n{"])]
#[case::many_letters(r"\p{L}{1,255}", &["abc", "äöü"], &["", "a1"])]
fn matching(#[case] source: &str, #[case] accepted: &[&str], #[case] refused: &[&str]) {
    let pattern = Pattern::new(source).unwrap();
    accepted.iter().for_each(|text| assert!(pattern.is_match(text), "{text:?}"));
    refused.iter().for_each(|text| assert!(!pattern.is_match(text), "{text:?}"));
}

#[rstest]
#[case("(a", "expected `)`")]
#[case("a)", "closes no group")]
#[case("[a", "expected `]`")]
#[case("[]", "may not be empty")]
#[case("[z-a]", "is reversed")]
#[case("[[:alpha:]]", "inside a class")]
#[case("[a-[b]c]", "last part")]
#[case("a**", "nothing to repeat")]
#[case("a+?", "nothing to repeat")]
#[case("(?i)a", "nothing to repeat")]
#[case("a{2,1}", "are reversed")]
#[case("a{,1}", "expected `{n}`")]
#[case(r"\b", "not an escape")]
#[case(r"(a)\1", "not an escape")]
#[case(r"\p{Greek}", "not a Unicode category")]
#[case("((a{999}){999}){999}", "larger than")]
#[case("(){99999999999999999999}", "larger than")]
#[case(&"(".repeat(MAX_DEPTH + 1), "may nest at most")]
#[case(&"a".repeat(MAX_LENGTH + 1), "at most 65536 bytes")]
fn refusals(#[case] source: &str, #[case] expected: &str) {
    let message = Pattern::new(source).unwrap_err().message;
    assert!(message.contains(expected), "{message}");
}

#[test]
fn the_deepest_pattern_compiles() {
    let source = format!("{}a{}", "(b|c?".repeat(MAX_DEPTH), ")+".repeat(MAX_DEPTH));
    assert!(Pattern::new(&source).unwrap().is_match("a"));
}

#[rstest]
#[case("[0-9a-f]*", 50_000_000, true)]
#[case("[0-9a-f]{1,65535}", 65_535, true)]
#[case(r"(\w{1,2048})?", 8_000, true)]
#[case(".*a.{60000}", 60_000, false)]
fn only_a_large_pattern_limits_its_texts(
    #[case] source: &str,
    #[case] length: usize,
    #[case] expected: bool,
) {
    assert_eq!(Pattern::new(source).unwrap().can_afford(&"a".repeat(length)), expected);
}

#[rstest]
#[case::already_strict(r"(\p{L}{1,2}|[^a-c\d-[b]])*\.\\", r"(\p{L}{1,2}|[^a-c\d-[b]])*\.\\")]
#[case::needless_escapes(r"\/\$[\_\]]", r"/$[_\]]")]
#[case::lone_brackets("({a]}|{)", r"(\{a\]\}|\{)")]
#[case::hyphens(r"[-a][a-c-x][\w-.][a-][a--[b]]", r"[\-a][a-c\-x][\w\-.][a\-][a\--[b]]")]
fn strict_spelling(#[case] source: &str, #[case] strict: &str) {
    assert_eq!(Pattern::new(source).unwrap().strict_source(), strict);
}
