use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rstest::rstest;
use wasil_data::{Parser, Path, Tree, View};
use wasil_yang::Schema;

use super::permissions::Permissions;
use super::policy::{NACM, Policy};
use super::right::Right;
use super::write;
use crate::config::AccessMode;

const SHOP: &str = r#"module shop {
    yang-version 1.1; namespace "urn:shop"; prefix s;
    import ietf-netconf-acm { prefix nacm; }
    container shop {
        list shelf {
            key "room number";
            leaf room { type string; }
            leaf number { type uint8; }
            leaf label { type string; }
            leaf-list item { type string; ordered-by user; }
        }
        leaf till { nacm:default-deny-all; type string; }
    }
    rpc open;
    notification closed;
}"#;

const STOCK: &str = r#"{"shop:shop": {"till": "t", "shelf": [
    {"room": "a", "number": 1, "label": "x", "item": ["p", "q"]},
    {"room": "a", "number": 2, "label": "y"},
    {"room": "b", "number": 1, "item": ["p"]}
]}}"#;

thread_local! {
    static SCHEMA: Arc<Schema> = wasil_yang::compile(&[
        include_str!("../../../../modules/ietf-yang-types@2013-07-15.yang"),
        include_str!("../../../../modules/ietf-netconf-acm@2018-02-14.yang"),
        SHOP,
    ])
    .unwrap();
}

fn tree(json: &str) -> Tree {
    SCHEMA.with(|schema| Parser::new(schema).json(json).unwrap().strict().unwrap())
}

/// Each rule is `ACTION OPERATIONS [PATH]`, for a group that the user `a` is in from outside.
fn permissions(rules: &[&str], groups: &[String]) -> Permissions {
    let rules = rules.iter().enumerate().map(|(name, rule)| {
        let fields = ["action", "access-operations", "path"].into_iter().zip(rule.splitn(3, ' '));
        let fields: String =
            fields.map(|(name, text)| format!(r#", "{name}": "{text}""#)).collect();
        format!(r#"{{"name": "{name}"{fields}}}"#)
    });
    let rules = rules.collect::<Vec<_>>().join(",");
    let list = format!(r#"{{"name": "l", "group": ["*"], "rule": [{rules}]}}"#);
    let running = tree(&format!(r#"{{"ietf-netconf-acm:nacm": {{"rule-list": [{list}]}}}}"#));
    let schema = SCHEMA.with(Arc::clone);
    let nacm = running.child(schema.find(NACM).unwrap().id());
    let policy = Policy::read(&schema, nacm, AccessMode::Enforcing, "a", groups);
    Permissions::new(schema, policy)
}

fn of_staff(rules: &[&str]) -> Permissions {
    permissions(rules, &["staff".to_owned()])
}

#[rstest]
#[case::by_default(&[], "/shop/shelf[room='a'][number='1']", true)]
#[case::marked(&[], "/shop/till", false)]
#[case::marked_and_permitted(&["permit read /shop:shop"], "/shop/till", true)]
#[case::below_a_denied_node(&["permit read /shop/till", "deny read /shop"], "/shop/till", false)]
#[case::other_right(&["deny update /shop"], "/shop", true)]
#[case::one_key_of_two(&["deny read /shop/shelf[number='01']"], "/shop/shelf[room='b'][number='1']", false)]
#[case::other_entry(&["deny read /shop/shelf[number='2']"], "/shop/shelf[room='b'][number='1']", true)]
#[case::any_entry(&["deny read /shop/shelf[number='2']"], "/shop/shelf", false)]
#[case::user(&["deny read /shop/shelf[room=$USER]"], "/shop/shelf[room='a'][number='1']", false)]
#[case::hidden_key(&["deny read /shop/shelf/room"], "/shop/shelf[room='a'][number='1']", false)]
#[case::leaf_list_entry(&["deny read /shop/shelf/item[.='p']"], "/shop/shelf[room='a'][number='1']/item[.='q']", true)]
#[case::wildcard(&["deny read /shop/*"], "/shop/shelf[room='a'][number='1']", false)]
#[case::root(&["deny read /"], "/shop", false)]
#[case::no_key_denies_more(&["deny read /shop/shelf[label='x']"], "/shop/shelf[room='b'][number='1']", false)]
#[case::no_key_permits_nothing(&["permit read /shop[till='t']"], "/shop/till", false)]
#[case::first_key_rule_wins(&["permit read /shop/shelf[number='1']", "deny read /shop/shelf[room='b']"], "/shop/shelf[room='b'][number='1']", true)]
#[case::first_key_rule_denies(&["deny read /shop/shelf[room='b']", "permit read /shop/shelf[room='b'][number='1']"], "/shop/shelf[room='b'][number='1']", false)]
#[case::key_rule_after_the_list(&["permit read /shop/shelf", "deny read /shop/shelf[room='b']"], "/shop/shelf[room='b'][number='1']", true)]
#[case::keys_in_any_order(&["deny read /shop/shelf[number='1'][room='b']"], "/shop/shelf[room='b'][number='1']", false)]
#[case::one_key_twice(&["deny read /shop/shelf[room='a'][room='b']"], "/shop/shelf[room='b'][number='1']", true)]
#[case::any_entry_is_not_permitted(&["permit read /shop/shelf[room='a']", "deny read /shop/shelf"], "/shop/shelf", false)]
#[case::unreadable_path(&["deny read /shop["], "/shop", false)]
fn reading(#[case] rules: &[&str], #[case] path: &str, #[case] expected: bool) {
    let permissions = of_staff(rules);
    assert_eq!(permissions.may_read(&Path::parse(permissions.schema(), path).unwrap()), expected);
}

#[rstest]
#[case::rpc("/shop:open", Right::Exec)]
#[case::notification("/shop:closed", Right::Read)]
fn only_a_rule_without_a_path_covers_messages(#[case] node: &str, #[case] right: Right) {
    let path = SCHEMA.with(|schema| Path::of(schema.find(node).unwrap()));
    assert!(of_staff(&["deny * /"]).allows(right, &path));
    assert!(!of_staff(&["deny *"]).allows(right, &path));
    assert!(permissions(&["deny *"], &[]).allows(right, &path), "a user in no group has no rules");
}

#[rstest]
#[case::nothing(&[], "x", "x", true)]
#[case::update(&["permit update /shop/shelf/label"], r#""x""#, r#""z""#, true)]
#[case::update_elsewhere(&["permit update /shop/shelf[number='2']"], r#""x""#, r#""z""#, false)]
#[case::move_is_update(&["permit update /shop"], r#""p", "q""#, r#""q", "p""#, true)]
#[case::move_is_not_create(&["permit create /shop"], r#""p", "q""#, r#""q", "p""#, false)]
#[case::new_key_is_delete_too(&["permit create /shop"], r#""b""#, r#""c""#, false)]
#[case::denied_below(&["deny delete /shop/shelf/item", "permit * /shop"], r#""b""#, r#""c""#, false)]
#[case::denied_beside(&["deny * /shop/shelf[room='a']", "permit * /shop"], r#""b""#, r#""c""#, true)]
fn writing(#[case] rules: &[&str], #[case] old: &str, #[case] new: &str, #[case] expected: bool) {
    let (before, after) = (tree(STOCK), tree(&STOCK.replace(old, new)));
    assert_eq!(write::check_change(&of_staff(rules), &before, &after).is_ok(), expected);
}

const PATHS: [&str; 8] = [
    "/shop",
    "/shop/till",
    "/shop/shelf",
    "/shop/shelf[room='a']",
    "/shop/shelf[number='1']/label",
    "/shop/shelf[room='a'][number='2']",
    "/shop/shelf/item[.='p']",
    "/shop/shelf[room='b']/number",
];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(8341), ..ProptestConfig::default() })]

    /// Skipping the subtrees that are open throughout shows no more than asking about every node.
    #[test]
    fn the_short_cut_agrees_with_the_rules(rules in prop::collection::vec((any::<bool>(), 0..PATHS.len()), 0..6)) {
        let rule = |&(permits, path): &(bool, usize)| {
            format!("{} read {}", if permits { "permit" } else { "deny" }, PATHS[path])
        };
        let rules: Vec<_> = rules.iter().map(rule).collect();
        let permissions = of_staff(&rules.iter().map(String::as_str).collect::<Vec<_>>());
        let view = View::new(permissions.schema());
        let quick = View { access: Some(&|at| permissions.sight(at)), ..view }.all(&tree(STOCK));
        let each = |at: &wasil_data::Cursor| match permissions.may_read(&at.path()) {
            true => wasil_data::Access::Partial,
            false => wasil_data::Access::Denied,
        };
        prop_assert_eq!(quick, View { access: Some(&each), ..view }.all(&tree(STOCK)));
    }
}
