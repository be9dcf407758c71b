//! The incremental validator against the plain one, on one constraint for each short cut.
//!
//! Random constraints seldom have these forms, and random edits seldom meet what they read.

use fastrand::Rng;
use rstest::rstest;

use super::agreement::{disagreement_over_edits, seeds};
use super::random::{Dice, INSTANCE_TARGETS, model};
use super::*;
use crate::validate::plan::{Plan, Trigger};
use crate::xpath::{FiledBy, lineage};

/// Puts `statements` at `place`, and edits only what the constraints there read.
fn disagreement(
    place: &str,
    statements: &str,
    spoil: impl FnMut(&mut Trigger) -> bool,
) -> Option<String> {
    let schema = compile(&model(|it| if it == place { statements.into() } else { String::new() }));
    let mut plan = Plan::new(schema.clone());
    plan.sabotage(spoil);
    let owner = schema.find(place).unwrap();
    let targets = || INSTANCE_TARGETS.map(|path| schema.find(path).unwrap().id()).to_vec();
    let own = plan.rules.iter().zip(&plan.reads).filter(|(rule, _)| rule.owner == owner.id());
    let read =
        own.flat_map(|(_, reads)| reads.nodes().unwrap_or_else(targets)).map(|id| schema.node(id));
    let mut nodes: Vec<_> = read.chain([owner]).flat_map(lineage).collect();
    nodes.retain(|node| node.kind().is_data() && !node.is_key());
    let validator = Validator(Arc::new(plan));
    seeds().step_by(12).find_map(|seed| {
        let mut dice = Dice { rng: Rng::with_seed(seed), schema: &schema };
        let edit = |tree: &Tree| {
            (0..dice.rng.usize(1..4)).fold(tree.clone(), |tree, _| {
                let node = dice.pick(nodes.iter().copied());
                dice.edit_of(&tree, node)
            })
        };
        Some(format!("seed {seed}: {}", disagreement_over_edits(&validator, edit)?))
    })
}

fn either_way(condition: &str) -> String {
    format!(r#"must "{condition}"; must "not({condition})";"#)
}

#[rstest]
#[case::any_instance("/refs/b", "/a/sub/flag")]
#[case::any_entry("/refs/b", "/a")]
#[case::any_instance_in_the_own_entry("/a/marks", "../sub/z")]
#[case::any_default("/refs/b", "/a/cfg/y")]
#[case::a_constant("/refs/b", "/a/sub/z = 2")]
#[case::a_constant_in_a_leaf_list("/refs/b", "/a/marks = '2'")]
#[case::the_default("/refs/b", "/a/cfg/y = 1")]
#[case::not_the_default("/refs/b", "/a/cfg/y = 2")]
#[case::an_identity("/refs/b", "/a/sort = 'm:i2'")]
#[case::a_derived_identity("/refs/b", "derived-from-or-self(/a/sort, 'i1')")]
#[case::a_derived_default("/refs/b", "derived-from(/a/sub/style, 'i0')")]
#[case::derived_and_not_the_default("/refs/b", "derived-from(/a/sub/style, 'i1')")]
#[case::a_probe("/refs/b/w", "/a/sub/z = .")]
#[case::a_probe_and_a_second_key("/refs/b/w", ". = /a/sub/q")]
#[case::two_lists("/refs/b", "/a/x = /a/sub/z")]
#[case::a_constant_key("/refs/b", "/a[id = 2]/x > 1")]
#[case::a_constant_column("/refs/b", "count(/a[cfg/y = 1]/marks) = 1")]
#[case::alternatives("/refs/b/w", "/a[x = current() or (id = 1 and sort = 'i1')]/marks")]
#[case::two_links("/refs/b/w", "/a[x = current()]/sub[q = current()/../name]/z")]
#[case::parts_of_a_text(
    "/refs/b/pair",
    "/a[id = substring-before(current(), '.')]/sub[q = substring-after(current(), '.')]"
)]
#[case::a_part_of_an_absent_text("/refs/b", "/a/sub[q = substring-after(current()/pair, '.')]/z")]
#[case::all_of_a_text("/refs/b", "/a/sub/q = string(pair)")]
#[case::a_near_and_a_far_probe("/a/sub", "/a[x = current()/../id]/sub[z = current()/p]/flag")]
#[case::an_identity_in_a_predicate("/refs/b", "/a[derived-from(sort, 'i1')]/x")]
#[case::a_path_to_nowhere("/refs/b", "/a[x = current()/none]/marks")]
#[case::order("/refs/b", "/a[x = 1]/following-sibling::a/x = 2")]
fn a_must_agrees(#[case] place: &str, #[case] condition: &str) {
    assert_eq!(disagreement(place, &either_way(condition), |_| false), None);
}

/// In its own `when`, a node is a dummy that no index knows of, and its content is hidden.
#[rstest]
#[case::another_node("/a/sub", "derived-from-or-self(/a/sort, 'i1')")]
#[case::itself_by_value("/a/x", "/a/x = 2")]
#[case::itself_by_the_empty_text("/a/x", "not(/a[x = '']/sort)")]
#[case::itself_by_existence("/a/sub/z", "not(/a/sub/z)")]
#[case::its_content("/a/sub", "/a/sub/z = 2")]
fn a_when_agrees(#[case] place: &str, #[case] condition: &str) {
    assert_eq!(disagreement(place, &format!(r#"when "{condition}";"#), |_| false), None);
}

#[test]
fn an_instance_identifier_agrees() {
    assert_eq!(disagreement("/refs/b/any", "", |_| false), None);
}

#[test]
fn a_link_by_the_wrong_part_of_a_text_is_noticed() {
    let condition = "/a/sub[q = substring-after(current()/pair, '.')]/z";
    let spoil = |trigger: &mut Trigger| {
        trigger.links.iter_mut().for_each(|(link, _)| link.probe_filed_by = FiledBy::Text);
        false
    };
    assert!(disagreement("/refs/b", &either_way(condition), spoil).is_some());
}
