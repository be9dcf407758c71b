//! The incremental validator against the full one, on random constraints and random edits.
//!
//! `WASIL_SEEDS=N` runs more models than the usual few.

use std::collections::BTreeSet;

use fastrand::Rng;
use rstest::rstest;

use super::random::{Dice, model};
use super::*;
use crate::validate::checker::RuleChecker;
use crate::validate::indexed_tree::{IndexUse, Indexes};
use crate::validate::plan::{Plan, Trigger};
use crate::xpath::VisibleData;
use crate::xpath::reads::BrokenBy;

const EDITS: usize = 120;

pub fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("WASIL_SEEDS").map_or(24, |count| count.parse().unwrap())
}

/// The model with a few random constraints. Each `must` comes with its negation, so that a change
/// of its value in either direction is a new error.
fn random_schema(seed: u64) -> (String, Arc<Schema>) {
    let plain = compile(&model(|_| String::new()));
    let mut dice = Dice { rng: Rng::with_seed(seed), schema: &plain };
    loop {
        let body = model(|place| {
            let condition = dice.condition(plain.find(place).unwrap());
            match dice.rng.u8(..20) {
                0..4 => format!(r#"must "{condition}"; must "not({condition})";"#),
                4 if !["/sys/opt", "/a/cfg/y"].contains(&place) => {
                    format!(r#"when "{condition}";"#)
                }
                _ => String::new(),
            }
        });
        match wasil_yang::compile(&[&module(&body)]) {
            Ok(schema) => return (body, schema),
            Err(faults) => assert!(faults.to_string().contains("on itself"), "{faults}"),
        }
    }
}

/// A `unique` is reported at any one of the entries that are alike, so its path is left out.
fn faults<T>(verdict: Result<T, Vec<RpcError>>) -> BTreeSet<String> {
    let describe = |error: &RpcError| match error.app_tag.as_deref() {
        Some("data-not-unique") => error.message.clone(),
        _ => error.to_string(),
    };
    verdict.err().unwrap_or_default().iter().map(describe).collect()
}

/// What checking everything finds, when every path is walked through every entry.
fn plain_faults(validator: &Validator, tree: &Tree) -> BTreeSet<String> {
    let mut evaluator = validator.evaluator(VisibleData::Config);
    evaluator.takes_short_cuts = false;
    let mut checker = RuleChecker::new(&validator.0, &evaluator, None);
    checker.everything(&crate::Cursor::new(tree.clone()));
    faults(checker.finish())
}

/// Takes `tree` for valid, with indexes derived from `base`.
fn assume_valid(validator: &Validator, base: &Checked, tree: &Tree) -> Checked {
    Checked(
        Indexes::new(&validator.0, IndexUse::Checking, base.indexed(), tree).keep(0),
        Default::default(),
    )
}

fn disagreement(seed: u64, spoil: impl FnMut(&mut Trigger) -> bool) -> Option<String> {
    let (body, schema) = random_schema(seed);
    let mut plan = Plan::new(schema.clone());
    plan.sabotage(spoil);
    let mut dice = Dice { rng: Rng::with_seed(seed), schema: &schema };
    let edit = |tree: &Tree| (0..dice.rng.usize(1..4)).fold(tree.clone(), |it, _| dice.edit(&it));
    let report = disagreement_over_edits(&Validator(Arc::new(plan)), edit)?;
    Some(format!("seed {seed}: {report}\n{body}"))
}

/// Every fault that an edit brings must be found, and nothing else but older faults. The edit is
/// kept either way, which explores far more than valid trees alone would.
pub fn disagreement_over_edits(
    validator: &Validator,
    mut edit: impl FnMut(&Tree) -> Tree,
) -> Option<String> {
    let mut base = assume_valid(validator, &Checked::default(), &Tree::new());
    let mut known = plain_faults(validator, base.tree());
    for _ in 0..EDITS {
        let tree = edit(base.tree());
        let full = plain_faults(validator, &tree);
        if full.len() > crate::MAX_ERRORS * 3 / 4 {
            continue;
        }
        let found = faults(validator.check(&base, &tree));
        let missed: Vec<_> =
            full.iter().filter(|it| !known.contains(*it) && !found.contains(*it)).collect();
        let invented: Vec<_> = found.difference(&full).collect();
        if !missed.is_empty() || !invented.is_empty() {
            let [old, new] =
                [base.tree(), &tree].map(|it| xml::to_string(validator.schema(), it, Style::EXACT));
            return Some(format!("missed {missed:?}, invented {invented:?}\n{old}\n{new}"));
        }
        (base, known) = (assume_valid(validator, &base, &tree), full);
    }
    None
}

#[test]
fn every_new_fault_is_found() {
    if let Some(report) = seeds().find_map(|seed| disagreement(seed, |_| false)) {
        panic!("{report}");
    }
}

#[rstest]
#[case::linked_reads_forgotten(|trigger: &mut Trigger| !trigger.links.is_empty())]
#[case::moves_forgotten(|trigger: &mut Trigger| trigger.only_moves)]
#[case::reads_from_the_root_forgotten(|trigger: &mut Trigger| trigger.scope == 0 && trigger.links.is_empty())]
#[case::links_by_the_wrong_column(|trigger: &mut Trigger| {
    trigger.links.iter_mut().for_each(|(link, _)| link.column = link.probe);
    false
})]
#[case::gains_forgotten(|trigger: &mut Trigger| trigger.broken_by == BrokenBy::Gain)]
#[case::losses_taken_for_gains(|trigger: &mut Trigger| {
    trigger.broken_by = trigger.broken_by.negated();
    false
})]
#[case::defaults_forgotten(|trigger: &mut Trigger| {
    trigger.may_be_implicit = false;
    false
})]
#[case::restricted_reads_forgotten(|trigger: &mut Trigger| !trigger.restrictions.is_empty())]
#[case::reads_with_stand_ins_forgotten(|trigger: &mut Trigger| trigger.likes.is_some() && trigger.links.is_empty())]
fn a_broken_analysis_is_noticed(#[case] spoil: fn(&mut Trigger) -> bool) {
    assert!((0..200).any(|seed| disagreement(seed, spoil).is_some()));
}

#[test]
fn look_ups_and_searches_find_what_a_plain_walk_finds() {
    for seed in seeds() {
        let (body, schema) = random_schema(seed);
        let validator = Validator::new(schema.clone());
        let mut dice = Dice { rng: Rng::with_seed(seed), schema: &schema };
        let mut tree = Tree::new();
        for _ in 0..EDITS / 10 {
            tree = (0..15).fold(tree, |tree, _| dice.edit(&tree));
            let expected = plain_faults(&validator, &tree);
            for check in [Validator::check_full, Validator::check_document] {
                let found = faults(check(&validator, &tree, Content::Config));
                assert_eq!(found, expected, "seed {seed}\n{body}");
            }
        }
    }
}

/// The server's own course: settle, check, and keep the edit only if it is valid.
#[test]
fn a_valid_configuration_stays_valid() {
    let validator = Validator::new(compile(&model(|_| String::new())));
    let (mut accepted, mut refused, mut settled) = (0, 0, 0);
    for seed in seeds() {
        let mut dice = Dice { rng: Rng::with_seed(seed), schema: validator.schema() };
        let mut running = validator.check(&Checked::default(), &Tree::new()).unwrap();
        for _ in 0..EDITS {
            let edited =
                (0..dice.rng.usize(1..3)).fold(running.tree().clone(), |tree, _| dice.edit(&tree));
            let tree = validator.settle(&running, running.tree(), edited.clone(), None).unwrap();
            assert_eq!(tree, validator.settle_all(edited.clone()).unwrap(), "seed {seed}");
            settled += usize::from(tree != edited);

            let expected = faults(validator.check_full(&tree, Content::Config));
            let verdict = validator.check(&running, &tree);
            assert_eq!(faults(verdict.clone()), expected, "seed {seed}");
            assert_eq!(
                faults(validator.check(&Checked::default(), &tree)),
                expected,
                "seed {seed}"
            );
            match verdict {
                Ok(checked) => (running, accepted) = (checked, accepted + 1),
                Err(_) => refused += 1,
            }
        }
    }
    assert!(accepted > 500 && refused > 200 && settled > 50, "{accepted} {refused} {settled}");
}

/// Conditions that are circular in ways that the compiler cannot see have no one right result; but
/// none may be left false.
#[test]
fn settling_leaves_no_false_when() {
    for seed in seeds() {
        let (body, schema) = random_schema(seed);
        let validator = Validator::new(schema.clone());
        let mut dice = Dice { rng: Rng::with_seed(seed), schema: &schema };
        let (mut base, mut candidate) = (Checked::default(), Tree::new());
        let mut indexed = base.indexed().clone();
        for round in 0..EDITS {
            let edited = dice.edit(&candidate);
            indexed = validator.settle_indexed(&indexed, &candidate, edited.clone(), None).unwrap();
            candidate = validator.settle(&base, &candidate, edited, None).unwrap();
            assert_eq!(indexed.tree(), &candidate, "seed {seed}\n{body}");
            assert_eq!(
                validator.settle_all(candidate.clone()).unwrap(),
                candidate,
                "seed {seed}\n{body}"
            );
            if round % 10 == 0 {
                base = assume_valid(&validator, &base, &candidate);
            }
        }
    }
}
