//! Round trips, on trees that random edits make.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use wasil_data::flat::{self, Extent};
use wasil_data::{Cursor, Diff, Operation, Path, Style, Tree, View, json, rebase, xml};

use crate::support::*;

/// Texts that an encoding could get wrong, as XML.
const TEXTS: &[&str] =
    &["a", "b", "c", "", " a\n", "&#13;\t", "'", "'\"", "&lt;&amp;]]&gt;", "é🙂"];

/// The content of an edit of the shop.
fn edit(annotated: bool) -> impl Strategy<Value = String> {
    let operations = select(&["", "", "", " @replace", " @remove"][..]);
    let notes = select(if annotated { &["", "", "", " s:note='&#10;\"'"][..] } else { &[""][..] });
    let colours = select(&["red", "s:blue", "x:green"][..]);
    let texts = (select(TEXTS), select(TEXTS));
    (0..14, operations, notes, texts, 0..4u8, colours).prop_map(
        |(kind, operation, note, (a, b), n, colour)| {
            let marks = format!("{operation}{note}");
            let insert = ["", " yang:insert='first'", " yang:insert='last'", ""][usize::from(n)];
            let rule = format!("<row>{}</><colour>{colour}</>", a.len() % 3);
            match kind {
                0 => format!("<name{marks}>{a}</><x:name>{b}</>"),
                1 => format!("<colour{marks}>{colour}</><price>{n}.10</><open/>"),
                2 => format!("<favourite>/s:shop/s:rule[s:row='{n}'][s:colour='x:green']</>"),
                3 => format!("<tag{marks}>{a}</>"),
                4..=6 => format!("<step{marks}{insert}>{a}</>"),
                7 => format!("<office{operation}><floor>-{n}</></>"),
                8 => format!("<lamp{marks}/><secret>secret{n}</>"),
                9 => format!("<item{marks}><id>{a}</><label>{b}</></>"),
                10 | 11 => format!("<rule{marks}{insert}>{rule}<verdict>{b}</></>"),
                12 => format!("<account{operation}><number>{a}</></>"),
                _ => format!("<terminal{marks}>{a}</>"),
            }
        },
    )
}

fn edits(annotated: bool) -> impl Strategy<Value = Vec<String>> {
    prop::collection::vec(edit(annotated), 0..25)
}

fn apply(tree: &Tree, edits: &[String]) -> Tree {
    edits.iter().fold(tree.clone(), |tree, edit| {
        let edit = parser().edit(&shop_xml(edit)).unwrap().strict().unwrap();
        edit.apply(schema(), &tree, Operation::Merge).unwrap()
    })
}

fn tree(annotated: bool) -> impl Strategy<Value = Tree> {
    edits(annotated).prop_map(|edits| apply(&Tree::new(), &edits))
}

fn check_diff(old: &Tree, new: &Tree) {
    let diff = Diff::new(old, new);
    assert_eq!(diff.is_empty(), show(old) == show(new));
    let edited = diff.to_edit(schema()).apply(schema(), old, Operation::Merge).unwrap();
    assert_eq!(show(&edited), show(new));
    let replayed = parser().replay(old, &diff.to_xml(schema())).unwrap().strict().unwrap();
    assert_eq!(show(&replayed), show(new));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(7950),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn xml_and_json_round_trip(tree in tree(true)) {
        let file = xml::to_document(schema(), &tree, "config", Style::FILE);
        let from_xml = parser().config_only().xml(&file).unwrap().strict().unwrap();
        let json = json::to_string(schema(), &from_xml, Style::FILE);
        prop_assert_eq!(parser().json(&json).unwrap().strict().unwrap(), tree);
    }

    #[test]
    fn the_flat_form_round_trips(tree in tree(false)) {
        let items = flat::children(&View::new(schema()), &Cursor::new(tree.clone()), Extent::Everything);
        prop_assert_eq!(parser().flat(items).strict().unwrap(), tree);
    }

    #[test]
    fn every_path_round_trips(tree in tree(false)) {
        let mut pending = vec![Cursor::new(tree)];
        while let Some(at) = pending.pop() {
            prop_assert_eq!(Path::parse(schema(), &at.path().to_text(schema())).unwrap(), at.path());
            pending.extend(at.children(schema()));
        }
    }

    #[test]
    fn a_diff_turns_one_tree_into_the_other(a in tree(true), b in tree(true), more in edits(true)) {
        check_diff(&a, &b);
        check_diff(&a, &apply(&a, &more));
    }

    #[test]
    fn a_rebase_keeps_our_leaves(base in tree(false), theirs in edits(false), ours in edits(false)) {
        let (theirs, ours) = (apply(&base, &theirs), apply(&base, &ours));
        prop_assert_eq!(&rebase(schema(), &base, &base, &ours), &ours);
        let rebased = rebase(schema(), &base, &theirs, &ours);
        for (path, change) in Diff::new(&base, &ours).flatten() {
            if let Some(leaf) = change.new.as_ref().filter(|it| !it.is_branch() && !change.is_moved()) {
                prop_assert_eq!(rebased.get(&path), Some(leaf));
            }
        }
        // No two cases of a choice, and no entry without its keys.
        prop_assert_eq!(parser().xml(&show(&rebased)).unwrap().strict().unwrap(), rebased);
    }
}
