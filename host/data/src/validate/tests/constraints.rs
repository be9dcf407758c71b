//! A small case for each rule, accepted and refused.

use rstest::rstest;
use wasil_yang::{ModulePath, ModuleSet, NodeId, Source};

use super::*;
use crate::Path;

const RANGE: &str =
    r#"leaf low { type int8; default 1; } leaf high { type int8; must ". > ../low"; }"#;
const OWN_TAG: &str = r#"leaf n { type int8; must ". > 0" { error-app-tag small; } }"#;
const ABSENT: &str = r#"leaf on { type empty; } container c { must "not(/on)"; }"#;
const REFERENCE: &str = r#"
    list port { key name; leaf name { type string; } leaf speed { type uint8; } }
    leaf uplink { type leafref { path "/port/name"; } }
    leaf rate { type leafref { path "/port[name = current()/../uplink]/speed"; } }
    leaf loose { type leafref { path "/port/name"; require-instance false; } }
    leaf either { type union { type leafref { path "/port/name"; } type enumeration { enum none; } } }
    leaf any { type instance-identifier; }"#;
const PORT: &str = "<port><name>a</name><speed>1</speed></port>";
const NO_PORT: &str = r#"<port op="delete"><name>a</name></port>"#;
const UNIQUE: &str = r#"list l { key k; unique "a c/b"; leaf k { type int8; } leaf a { type int8; }
    container c { leaf b { type int8; default 0; } } }"#;
const MANDATORY: &str =
    r#"container p { presence on; container c { leaf a { type int8; mandatory true; } } }"#;
const CHOICE: &str = r#"container p { presence on; choice how { mandatory true;
    case one { leaf a { type int8; } leaf b { type int8; mandatory true; } } leaf c { type int8; } } }"#;
const COUNT: &str =
    "container p { presence on; leaf-list v { type int8; min-elements 1; max-elements 2; } }";

#[rstest]
#[case::must_holds(RANGE, &["<high>2</high>"], "<high>2</high>")]
#[case::must_sees_a_default(RANGE, &["<high>1</high>"], "must-violation /m:high")]
#[case::must_broken_by_a_sibling(RANGE, &["<high>2</high>", "<low>2</low>"], "must-violation /m:high")]
#[case::must_broken_by_a_returning_default(RANGE, &["<low>0</low><high>1</high>", r#"<low op="delete"/>"#], "must-violation /m:high")]
#[case::own_app_tag(OWN_TAG, &["<n>0</n>"], "small /m:n")]
#[case::must_of_an_absent_container(ABSENT, &["", "<on/>"], "must-violation /m:c")]
#[case::leafref_dangles(REFERENCE, &["<uplink>a</uplink>"], "instance-required /m:uplink")]
#[case::leafref_loses_its_target(REFERENCE, &[PORT, "<uplink>a</uplink>", NO_PORT], "instance-required /m:uplink")]
#[case::leafref_with_a_predicate(REFERENCE, &[PORT, "<uplink>a</uplink><rate>1</rate>", "<port><name>a</name><speed>2</speed></port>"], "instance-required /m:rate")]
#[case::instance_not_required(REFERENCE, &["<loose>a</loose>"], "<loose>a</loose>")]
#[case::union_falls_through(REFERENCE, &["<either>none</either>"], "<either>none</either>")]
#[case::union_has_no_member(REFERENCE, &[PORT, "<either>a</either>", NO_PORT], "instance-required /m:either")]
#[case::instance_identifier(REFERENCE, &[PORT, "<any>/m:port[m:name='a']/m:speed</any>", NO_PORT], "instance-required /m:any")]
#[case::unique_by_default(UNIQUE, &["<l><k>1</k><a>1</a></l>", "<l><k>2</k><a>1</a><c><b>0</b></c></l>"], "data-not-unique /m:l[k='2']")]
#[case::unique_skips_incomplete_entries(UNIQUE, &["<l><k>1</k></l><l><k>2</k></l>"], "<l><k>1</k></l><l><k>2</k></l>")]
#[case::unique_values_swapped(UNIQUE, &["<l><k>1</k><a>1</a></l><l><k>2</k><a>2</a></l>", "<l><k>1</k><a>2</a></l><l><k>2</k><a>1</a></l>"], "<l><k>1</k><a>2</a></l><l><k>2</k><a>1</a></l>")]
#[case::mandatory_needs_its_ancestor(MANDATORY, &[""], "")]
#[case::mandatory_through_a_container(MANDATORY, &["<p/>"], "missing-element /m:p/c/a")]
#[case::mandatory_choice(CHOICE, &["<p/>"], "missing-choice /m:p")]
#[case::mandatory_in_the_case_taken(CHOICE, &["<p><c>1</c></p>", "<p><a>1</a></p>"], "missing-element /m:p/b")]
#[case::too_few(COUNT, &["<p/>"], "too-few-elements /m:p/v")]
#[case::too_many(COUNT, &["<p><v>1</v><v>2</v></p>", "<p><v>3</v><v>4</v></p>"], "too-many-elements /m:p/v")]
fn configuration(#[case] body: &str, #[case] edits: &[&str], #[case] expected: &str) {
    assert_eq!(Running::outcome(body, edits), expected);
}

#[test]
fn a_must_has_its_own_message_and_names_its_module() {
    let mut running =
        Running::new(r#"leaf n { type int8; must ". > 0" { error-message "Too small."; } }"#);
    let errors = running.edit("<n>0</n>").unwrap_err();
    assert_eq!(errors[0].message, "Too small.");
    assert_eq!(
        errors[0].constraint_of,
        running.validator.schema().module_by_name("m").map(|it| it.id)
    );
}

#[test]
fn errors_are_capped() {
    let mut running = Running::new(r#"leaf-list n { type uint8; must "false()"; }"#);
    let many: String = (0..200).map(|n| format!("<n>{n}</n>")).collect();
    assert_eq!(running.edit(&many).unwrap_err().len(), crate::MAX_ERRORS);
}

const STATE: &str = r#"leaf limit { type int8; must "not(/used)"; }
    leaf used { config false; type int8; must ". <= /limit"; }"#;

#[rstest]
#[case::config_cannot_see_state(Content::All, "<limit>2</limit><used>1</used>", "")]
#[case::state_sees_config(
    Content::State,
    "<limit>2</limit><used>3</used>",
    "must-violation /m:used"
)]
#[case::state_is_not_config(Content::Config, "<limit>2</limit><used>3</used>", "")]
fn state(#[case] content: Content, #[case] data: &str, #[case] expected: &str) {
    let validator = Validator::new(compile(STATE));
    let verdict = validator.check_document(&tree(validator.schema(), data), content);
    assert_eq!(summary(&verdict.err().unwrap_or_default()), expected);
}

const MESSAGES: &str = r#"
    leaf load { config false; type int8; }
    list port { key name; leaf name { type string; } leaf speed { type uint8; }
        action slow { input { must "to < ../speed"; leaf to { type uint8; default 5; } } } }
    rpc go {
        input { leaf port { type leafref { path "/port/name"; } mandatory true; }
                leaf why { when "/go/port = 'b'"; type string; } }
        output { leaf-list n { type int8; max-elements 1; must ". > /load"; } } }
    notification moved { must "from != /moved/to"; leaf from { type int8; } leaf to { type int8; } }"#;

#[rstest]
#[case("", "/go/input", "<port>a</port>", "")]
#[case("", "/go/input", "", "missing-element /m:go/port")]
#[case("", "/go/input", "<port>c</port>", "instance-required /m:go/port")]
#[case("", "/go/input", "<port>b</port><why>x</why>", "")]
#[case("", "/go/input", "<port>a</port><why>x</why>", "unknown-element /m:go/why")]
#[case("", "/go/output", "<n>2</n><n>3</n>", "too-many-elements /m:go/n")]
#[case("", "/go/output", "<n>1</n>", "must-violation /m:go/n[.='1']")]
#[case("/m:port[name='b']", "/port/slow/input", "", "")]
#[case("/m:port[name='a']", "/port/slow/input", "", "must-violation /m:port[name='a']/slow")]
#[case("", "/moved", "<from>1</from><to>2</to>", "")]
#[case("", "/moved", "<from>1</from><to>1</to>", "must-violation /m:moved")]
fn messages(
    #[case] parent: &str,
    #[case] node: &str,
    #[case] content: &str,
    #[case] expected: &str,
) {
    let validator = Validator::new(compile(MESSAGES));
    let schema = validator.schema();
    let datastore =
        tree(schema, &format!("<load>1</load>{PORT}<port><name>b</name><speed>9</speed></port>"));
    let node = schema.find(node).unwrap();
    let content = Parser::new(schema)
        .under(&Path::of(node))
        .xml(&document(content))
        .unwrap()
        .strict()
        .unwrap();
    let parent =
        if parent.is_empty() { Path::root() } else { Path::parse(schema, parent).unwrap() };
    let verdict = validator.check_message(&datastore, &parent, node.id(), &content);
    assert_eq!(summary(&verdict.err().unwrap_or_default()), expected);
}

#[test]
fn a_message_says_which_state_it_reads() {
    let validator = Validator::new(compile(MESSAGES));
    let id = |path| validator.schema().find(path).unwrap().id();
    assert_eq!(validator.state_read_by(id("/go/input")), Vec::<NodeId>::new());
    assert_eq!(validator.state_read_by(id("/go/output")), [id("/load")]);
}

#[rstest]
#[case::unrelated("leaf x { type int8; }", "")]
#[case::new_mandatory_node("leaf x { type int8; mandatory true; }", "missing-element /n:x")]
#[case::must_by_deviation(
    r#"deviation /m:port/m:speed { deviate add { must ". > 1"; } }"#,
    "must-violation /m:port[name='a']/speed; must-violation /m:port[name='b']/speed"
)]
#[case::unique_by_deviation(
    r#"deviation /m:port { deviate add { unique "m:speed"; } }"#,
    "data-not-unique /m:port[name='a']"
)]
#[case::default_by_deviation(
    "deviation /m:floor { deviate add { default 5; } }",
    "must-violation /m:port[name='a']; must-violation /m:port[name='b']"
)]
fn a_new_schema_checks_what_it_adds(#[case] body: &str, #[case] expected: &str) {
    let base = r#"leaf floor { type int8; }
        list port { key name; must "not(speed < /floor)"; leaf name { type string; } leaf speed { type uint8; } }"#;
    let other = format!(
        "module n {{ yang-version 1.1; namespace urn:n; prefix n; import m {{ prefix m; }} {body} }}"
    );
    let mut modules = ModuleSet::new(ModulePath::default());
    let old = modules
        .implement(Source::parse("m.yang", module(base).as_bytes()).unwrap())
        .compile()
        .unwrap()
        .schema;
    let new = modules
        .implement(Source::parse("n.yang", other.as_bytes()).unwrap())
        .recompile(&old)
        .unwrap()
        .schema;

    let data = tree(&old, &format!("{PORT}<port><name>b</name><speed>1</speed></port>"));
    let checked = Validator::new(old).check(&Checked::default(), &data).unwrap();
    match Validator::new(new).check(&checked, &data) {
        Ok(carried) => assert_eq!((carried.steps(), expected), (0, "")),
        Err(errors) => assert_eq!(summary(&errors), expected),
    }
}

/// Each default's condition is nested as deeply as may be, and reads the next default.
#[test]
fn conditions_within_conditions_cannot_exhaust_the_stack() {
    let leaf = |n: usize| {
        let condition =
            format!("{}../d{}{}", "current()[-".repeat(40), n + 1, " | /none]".repeat(40));
        format!(r#"leaf d{n} {{ type int8; default 1; when "{condition}"; }}"#)
    };
    let leaves: String = (0..30).map(leaf).collect();
    let mut running = Running::new(&format!(r#"{leaves} leaf x {{ type int8; must "../d0"; }}"#));
    assert_eq!(summary(&running.edit("<x>1</x>").unwrap_err()), "resource-denied /m:x");
}
