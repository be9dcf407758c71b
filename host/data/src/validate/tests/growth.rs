//! The forms of constraint that published modules have, each at two sizes, counted in steps.

use rstest::rstest;

use super::*;
use crate::validate::IndexedTree;

/// A model, and its data. In `entry`, each `#` is the number of one copy.
struct Form {
    body: &'static str,
    entry: &'static str,
}

/// Each rule asks whether any list at all is of its type, as in ietf-access-control-list.
const ABSOLUTE_WHEN: Form = Form {
    body: r#"identity family; identity four { base family; } identity six { base family; } identity eth { base family; }
        list acl { key name; leaf name { type string; } leaf type { type identityref { base family; } }
          list rule { key name; ordered-by user; leaf name { type string; }
            container four { when "derived-from-or-self(/acl/type, 'four')"; choice port { leaf one { type uint8; } } }
            container six { when "derived-from-or-self(/acl/type, 'six')"; leaf hops { type uint8; must ". > 0"; default 1; } }
            container eth { when "/acl/type = 'eth'"; leaf tag { type uint8; } } } }"#,
    entry: "<acl><name>a#</name><type>four</type><rule><name>r</name><four><one>1</one></four></rule></acl>",
};

/// All entries are of one type, and all refer to the first, as in openconfig-acl.
const TWO_KEYS: Form = Form {
    body: r#"list set { key "name type"; leaf name { type leafref { path "../config/name"; } }
          leaf type { type leafref { path "../config/type"; } }
          container config { leaf name { type string; } leaf type { type string; } } }
        list binding { key id; leaf id { type string; } leaf set { type leafref { path "/set/config/name"; } }
          leaf type { type leafref { path "/set[name = current()/../set]/config/type"; } } }"#,
    entry: "<set><name>s#</name><type>t</type><config><name>s#</name><type>t</type></config></set>
        <binding><id>b#</id><set>s1</set><type>t</type></binding>",
};

const THROUGH_LISTS: Form = Form {
    body: r#"list group { key "kind name"; leaf kind { type string; } leaf name { type string; }
          list member { key id; leaf id { type string; } } }
        list user { key id; leaf id { type string; } leaf group { type leafref { path "/group/name"; } }
          leaf own { type leafref { path "/group/member/id"; } } leaf common { type leafref { path "/group/member/id"; } } }"#,
    entry: "<group><kind>k</kind><name>g#</name><member><id>m#</id></member><member><id>all</id></member></group>
        <user><id>u#</id><group>g#</group><own>m#</own><common>all</common></user>",
};

const ANY_INSTANCE: Form = Form {
    body: r#"list network { key id; leaf id { type string; } container rare { presence on; } container usual { presence on; }
          leaf note { when "/network/usual and not(/network/rare)"; type string; } }"#,
    entry: "<network><id>n#</id><usual/><note>x</note></network>",
};

const COMPARED_WITH_A_LIST: Form = Form {
    body: r#"list port { key id; leaf id { type string; } leaf label { type string; } }
        list user { key id; leaf id { type string; } leaf label { type string; must "/port/label = ."; }
          leaf spare { type string; must "not(current() = /port/id)"; } }"#,
    entry: "<port><id>p#</id><label>l#</label></port>
        <user><id>u#</id><label>l#</label><spare>q#</spare></user>",
};

const PARTS_OF_A_NAME: Form = Form {
    body: r#"list port { key id; leaf id { type string; } list unit { key n; leaf n { type uint8; } leaf on { type empty; } } }
        leaf-list used { type string;
          must "/port[id = substring-before(current(), '.')]/unit[n = substring-after(current(), '.')]/on"; }"#,
    entry: "<port><id>p#</id><unit><n>0</n><on/></unit></port>
        <used>p#.0</used>",
};

const CONSTANT_KEY: Form = Form {
    body: r#"list tag { key id; leaf id { type string; must "count(/tag[id = 't1' and size > 0]) = 1"; }
          leaf size { type uint8; } }"#,
    entry: "<tag><id>t#</id><size>1</size></tag>",
};

const INSTANCE_IDENTIFIERS: Form = Form {
    body: r#"list port { key id; leaf id { type string; } leaf mtu { type uint16; default 1500; } }
        list user { key id; leaf id { type string; } leaf target { type instance-identifier; } }"#,
    entry: "<port><id>p#</id></port>
        <user><id>u#</id><target>/m:port[m:id='p#']/m:mtu</target></user>",
};

const IDENTITY_IN_A_PREDICATE: Form = Form {
    body: r#"identity kind; identity usual { base kind; } identity rare { base kind; }
        list protocol { key id; leaf id { type string; must "not(../../protocol[derived-from-or-self(type, 'rare')]/on)"; }
          leaf type { type identityref { base kind; } } leaf on { type empty; } }"#,
    entry: "<protocol><id>p#</id><type>usual</type><on/></protocol>",
};

/// One probe is shared by all the hosts, and the other is each host's own.
const TWO_PROBES: Form = Form {
    body: r#"list domain { key id; leaf id { type string; } list point { key n; leaf n { type string; } leaf on { type empty; } } }
        list group { key id; leaf id { type string; }
          list member { key n; leaf n { type string; }
            must "count(/domain[id = current()/../id]/point[n = substring-before(current()/n, '.')]/on) < 2"; } }"#,
    entry: "<domain><id>d</id><point><n>#</n><on/></point></domain>
        <group><id>d</id><member><n>#.a</n></member><member><n>#.b</n></member></group>",
};

const PATH_TO_NOWHERE: Form = Form {
    body: r#"list port { key id; leaf id { type string; must "not(/port[id = current()/../../id])"; } }"#,
    entry: "<port><id>p#</id></port>",
};

impl Form {
    fn copy(&self, number: usize) -> String {
        self.entry.replace('#', &number.to_string())
    }

    fn copies(&self, count: usize) -> String {
        (1..=count).map(|number| self.copy(number)).collect()
    }

    /// Deletes the top-level entries of one copy, each of which starts a line.
    fn deletion(&self, number: usize) -> String {
        self.copy(number).lines().map(|line| line.replacen('>', r#" op="delete">"#, 1)).collect()
    }
}

/// Settles and checks an edit, and says how many steps the two took.
fn steps_of(running: &mut Running, content: &str) -> u64 {
    let settled = settle(&running.validator, running.checked.indexed(), content);
    running.checked = running.validator.check(&running.checked, settled.tree()).unwrap();
    settled.steps() + running.checked.steps()
}

fn settle(validator: &Validator, base: &IndexedTree, content: &str) -> IndexedTree {
    let schema = validator.schema();
    let edit = Parser::new(schema).edit(&document(content)).unwrap().strict().unwrap();
    let after = edit.apply(schema, base.tree(), Operation::Merge).unwrap();
    assert_ne!(&after, base.tree());
    validator.settle_indexed(base, base.tree(), after, Some(&edit)).unwrap()
}

#[rstest]
#[case::absolute_when(ABSOLUTE_WHEN, "<acl><name>a2</name><type>eth</type></acl>")]
#[case::two_keys(
    TWO_KEYS,
    "<set><name>s1</name><type>u</type><config><name>s1</name><type>u</type></config></set>"
)]
#[case::through_lists(THROUGH_LISTS, "<user><id>u2</id><own>m3</own></user>")]
#[case::any_instance(ANY_INSTANCE, r#"<network><id>n2</id><usual op="delete"/></network>"#)]
#[case::compared_with_a_list(COMPARED_WITH_A_LIST, "<user><id>u2</id><label>l3</label></user>")]
#[case::parts_of_a_name(PARTS_OF_A_NAME, "<port><id>p2</id><unit><n>1</n><on/></unit></port>")]
#[case::constant_key(CONSTANT_KEY, "<tag><id>t2</id><size>0</size></tag>")]
#[case::instance_identifiers(INSTANCE_IDENTIFIERS, "<port><id>p2</id><mtu>9000</mtu></port>")]
#[case::identity_in_a_predicate(
    IDENTITY_IN_A_PREDICATE,
    r#"<protocol><id>p2</id><on op="delete"/></protocol>"#
)]
#[case::path_to_nowhere(PATH_TO_NOWHERE, "<port><id>x</id></port>")]
fn a_load_costs_its_size_and_an_edit_what_it_changes(#[case] form: Form, #[case] change: &str) {
    let [small, large] = [10, 100].map(|size| {
        let mut running = Running::new(form.body);
        running.edit("").unwrap();
        let deletion = form.deletion(4);
        let edits = [&form.copies(size), &form.copy(0), change, &deletion];
        let steps = edits.map(|edit| steps_of(&mut running, edit));
        let boot = running.validator.check(&Checked::default(), running.checked.tree()).unwrap();
        (boot.steps(), steps)
    });
    let ((boot, [load, edits @ ..]), (large_boot, [large_load, large_edits @ ..])) = (small, large);
    assert!(large_boot <= 11 * boot && large_load <= 11 * load, "{small:?} {large:?}");
    assert_eq!(edits, large_edits);
}

#[test]
fn the_nearer_of_two_probes_tells_the_hosts_apart() {
    let [small, large] = [5, 20].map(|size| {
        let mut running = Running::new(TWO_PROBES.body);
        (1..=size).for_each(|number| running.edit(&TWO_PROBES.copy(number)).unwrap());
        steps_of(&mut running, r#"<domain><id>d</id><point op="delete"><n>2</n></point></domain>"#)
    });
    assert_eq!(small, large);
}

#[test]
fn an_edit_costs_the_same_however_much_was_never_checked() {
    let form = Form {
        body: r#"list port { key name; leaf name { type string; } leaf mode { type string; } }
            list service { key id; unique vlan; leaf id { type string; } leaf port { type string; }
              leaf vlan { when "/port[name = current()/../port]/mode = 'l2'"; type uint32; } }"#,
        entry: "<port><name>p#</name><mode>l2</mode></port>
            <service><id>s#</id><port>p#</port><vlan>1</vlan></service>",
    };
    let validator = Validator::new(compile(form.body));
    let running = validator.check(&Checked::default(), &Tree::new()).unwrap();
    let [small, large] = [10, 100].map(|size| {
        let mut candidate = settle(&validator, running.indexed(), &form.copies(size));
        [&form.copy(0), "<port><name>p2</name><mode>l3</mode></port>"].map(|edit| {
            candidate = settle(&validator, &candidate, edit);
            candidate.steps()
        })
    });
    assert_eq!(small, large);
}

#[rstest]
#[case::two_keys(TWO_KEYS, &[])]
#[case::through_lists(THROUGH_LISTS, &[])]
#[case::compared_with_a_list(COMPARED_WITH_A_LIST, &[])]
#[case::parts_of_a_name(PARTS_OF_A_NAME, &[])]
#[case::any_instance(ANY_INSTANCE, &["gaining the first /m:network/rare rechecks it for every entry of /m:network"])]
#[case::constant_key(CONSTANT_KEY, &["a change to /m:tag rechecks it for every entry of /m:tag"])]
#[case::instance_identifiers(INSTANCE_IDENTIFIERS, &[])]
#[case::path_to_nowhere(PATH_TO_NOWHERE, &[])]
fn only_what_is_left_is_reported(#[case] form: Form, #[case] expected: &[&str]) {
    let costly = Validator::new(compile(form.body)).rechecked_in_full();
    assert_eq!(costly.iter().map(|it| it.reason.as_str()).collect::<Vec<_>>(), expected);
}
