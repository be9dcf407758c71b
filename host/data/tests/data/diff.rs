use rstest::rstest;
use wasil_data::{Diff, rebase};

use crate::support::*;

#[rstest]
#[case("<name>a</>", "<name>a</>", &[])]
#[case("<name>a</><size>1</>", "<name>b</><lamp/>", &["Created lamp", "Deleted size", "Modified name"])]
#[case(
    "<item><id>a</><count>1</></><item><id>b</></>",
    "<item><id>a</><count>2</></><item><id>b</></>",
    &["Modified item[id='a']/count"]
)]
#[case("<step>a</><step>b</>", "<step>c</><step>a</><step>b</>", &["Created step[.='c']"])]
#[case(
    "<step>a</><step>b</><step>c</>",
    "<step>c</><step>a</><step>b</>",
    &["Modified step[.='c']"]
)]
fn changes(#[case] old: &str, #[case] new: &str, #[case] expected: &[&str]) {
    let diff = Diff::new(&shop(old), &shop(new));
    let describe = |(path, change): &(wasil_data::Path, wasil_data::Change)| {
        format!("{:?} {}", change.kind(), path.to_text(schema()).trim_start_matches("/shop:shop/"))
    };
    let mut found: Vec<_> = diff.flatten().iter().map(describe).collect();
    found.sort();
    assert_eq!(found, expected);
    assert_eq!(diff.is_empty(), expected.is_empty());
}

/// Journals on disk hold this form.
#[test]
fn the_serialised_form_is_an_edit() {
    let old = shop("<name>a</><step>a</><item><id>i</><count>1</></>");
    let new = shop("<step>a</><step>b</><item><id>i</><count>2</></>");
    assert_eq!(
        Diff::new(&old, &new).to_xml(schema()),
        expand(
            "<config xmlns=\"urn:ietf:params:xml:ns:netconf:base:1.0\"><shop xmlns=\"urn:shop\">\
             <name xmlns:nc=\"urn:ietf:params:xml:ns:netconf:base:1.0\" nc:operation=\"remove\"/>\
             <step xmlns:yang=\"urn:ietf:params:xml:ns:yang:1\" yang:insert=\"after\" \
             yang:value=\"a\">b</><item><id>i</><count>2</></></></>"
        )
    );
}

#[rstest]
#[case::apart("", "<name>r</>", "<size>1</>", "<name>r</><size>1</>")]
#[case::candidate_stands("<name>b</>", "<name>r</>", "<name>c</>", "<name>c</>")]
#[case::its_delete_stands("<lamp/>", "<lamp><watts>1</></>", "", "")]
#[case::its_change_stands("<lamp/>", "", "<lamp><watts>1</></>", "<lamp><watts>1</></>")]
#[case::container_is_no_conflict("<tag>a</>", "<tag>a</><tag>b</>", "", "<tag>b</>")]
#[case::both_create(
    "",
    "<item><id>a</><count>1</><label>r</></>",
    "<item><id>a</><count>2</></>",
    "<item><id>a</><count>2</><label>r</></>"
)]
#[case::its_case_stands("", "<till>2</>", "<terminal>t</>", "<terminal>t</>")]
#[case::case_follows("<till>2</>", "<terminal>t</>", "<till>2</><open/>", "<terminal>t</><open/>")]
#[case::anchor_is_gone(
    "<step>a</><step>b</><step>c</>",
    "<step>a</><step>b</><step>r</><step>c</>",
    "<step>a</><step>c</>",
    "<step>a</><step>r</><step>c</>"
)]
fn candidate_follows_running(
    #[case] base: &str,
    #[case] running: &str,
    #[case] candidate: &str,
    #[case] expected: &str,
) {
    assert_shop(&rebase(schema(), &shop(base), &shop(running), &shop(candidate)), expected);
}
