//! What the author of a faulty module reads.

use crate::*;

#[test]
fn every_fault_is_shown_with_its_place_and_cause() {
    let text = r#"module m {
  yang-version 1.1;
  namespace "urn:m";
  prefix m;
  import nowhere { prefix n; }

  grouping port {
    leaf speed { type uint8; default 1; }
    list lane { leaf id { type strnig; } }
  }
  container card {
    uses port;
    leaf slot { type n:slot; mandatroy true; }
    leaf peer { type leafref { path "../sped"; } }
  }
}
"#;
    insta::assert_snapshot!(compile(&[text]).unwrap_err());
}

#[test]
fn a_fault_in_a_grouping_is_shown_once() {
    let body =
        "grouping g { list l { anyxml a; } } container a { uses g; } container b { uses g; }";
    assert_refused(&[&module("m", body)], "needs a `key`");
}

#[test]
fn the_column_counts_characters() {
    let faults = compile(&[&module("m", "/* \u{e9}\u{e9} */ uses g;")]).unwrap_err();
    let place = faults.0[0].location.as_ref().unwrap();
    assert_eq!((place.line, place.column), (2, 10));
}

#[test]
fn a_modules_text_cannot_drive_the_terminal() {
    let body = "container \"\u{1b}[2J\u{9b}2J\" { status \"\u{7}\"; }";
    let text = compile(&[&module("m", body)]).unwrap_err().to_string();
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
}

#[rstest::rstest]
#[case::indentation("\u{a0} container c;")]
#[case::after_a_keyword("container\u{a0}c;")]
#[case::after_a_name("container c\u{a0}{ }")]
#[case::after_a_string("description 'a'\u{a0};")]
#[case::in_an_xpath("container c { must '1\u{a0}= 1'; }")]
fn a_no_break_space_is_named(#[case] body: &str) {
    let text = compile(&[&module("m", body)]).unwrap_err().to_string();
    assert!(text.contains("a no-break space (U+00A0)"), "{text}");
}
