use rstest::rstest;

use super::*;

const CHAIN: &str = r#"leaf on { type boolean; }
    leaf a { when "../on = 'true'"; type int8; } leaf-list b { when "../a"; type int8; }"#;
const OPPOSITE: &str = r#"leaf on { type boolean; }
    leaf spare { when "not(../a)"; type int8; } leaf a { when "../on = 'true'"; type int8; }"#;
const DEFAULTS: &str = r#"leaf on { type boolean; } leaf a { when "../on = 'true'"; type int8; default 1; }
    leaf b { when "../a = 1"; type int8; }"#;
const BROUGHT: &str = r#"grouping g { leaf a { type int8; } } container c { leaf on { type boolean; }
    uses g { when "on = 'true' and not(a)"; } choice x { case y { when "on = 'true'"; leaf b { type int8; } } } }"#;
const DUMMY: &str = r#"leaf-list a { when "count(../a) = 1 and . = ''"; type int8; }"#;
const SWITCH: &str = r#"leaf on { type boolean; } container c { when "../on = 'true'";
    leaf a { type int8; mandatory true; } leaf b { type int8; } }"#;
const ON: &str = "<on>true</on>";
const OFF: &str = "<on>false</on>";

#[rstest]
#[case::refused(CHAIN, &["<a>1</a>"], "unknown-element /m:a")]
#[case::made_true_by_the_same_edit(CHAIN, &["<a>1</a><on>true</on>"], "<on>true</on><a>1</a>")]
#[case::removal_cascades(CHAIN, &[ON, "<a>1</a><b>1</b><b>2</b>", OFF], OFF)]
#[case::rewritten_unchanged_while_it_turns_false(CHAIN, &[ON, "<a>1</a>", "<on>false</on><a>1</a>"], "unknown-element /m:a")]
#[case::what_it_reads_is_settled_first(OPPOSITE, &[ON, "<a>1</a>", "<on>false</on><spare>1</spare>"], "<on>false</on><spare>1</spare>")]
#[case::a_default_goes_out_of_use(DEFAULTS, &[ON, "<b>1</b>", OFF], OFF)]
#[case::uses_and_case(BROUGHT, &["<c><on>true</on><a>1</a><b>1</b></c>", "<c><on>false</on></c>"], "<c><on>false</on></c>")]
#[case::the_node_itself_is_a_dummy(DUMMY, &["<a>1</a><a>2</a>"], "<a>1</a><a>2</a>")]
#[case::switches_on_a_mandatory_leaf(SWITCH, &[OFF, ON], "missing-element /m:c/a")]
#[case::deleting_inside_is_not_writing(SWITCH, &["<on>true</on><c><a>1</a><b>1</b></c>", r#"<on>false</on><c><b op="delete"/></c>"#], OFF)]
fn when(#[case] body: &str, #[case] edits: &[&str], #[case] expected: &str) {
    assert_eq!(Running::outcome(body, edits), expected);
}

#[test]
fn a_whole_tree_is_settled() {
    let validator = Validator::new(compile(CHAIN));
    let data = tree(validator.schema(), "<on>false</on><a>1</a><b>1</b>");
    assert_eq!(
        summary(&validator.check_full(&data, Content::Config).unwrap_err()),
        "unknown-element /m:a"
    );
    assert_eq!(validator.settle_all(data).unwrap(), tree(validator.schema(), OFF));
}
