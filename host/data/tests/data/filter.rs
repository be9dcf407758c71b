use std::cell::Cell;

use rstest::rstest;
use wasil_data::filter::{Demand, MAX_SCANS};
use wasil_data::xml::Element;
use wasil_data::{Access, Cursor, ErrorTag, Filter, View, WithDefaults};

use crate::support::*;

const DATA: &str = "<name>n</><x:name>m</><secret>hidden</><tag>t</><tag>u</><step>z</><step>y</>\
    <colour>x:green</><size s:note='big'>5</><extra><p><q>1</><r>2</></></>\
    <item><id>a</><label>l</><count>1</></><item><id>b</><label>l</><count>2</></>";

fn filter(content: &str) -> Filter {
    let element = Element::parse(&format!("<filter>{}</filter>", shop_xml(content))).unwrap();
    Filter::new(schema(), &element).unwrap()
}

#[rstest]
#[case::everything("", DATA)]
#[case::selection("<name/>", "<name>n</>")]
#[case::any_namespace("<name xmlns=''> </>", "<name>n</><x:name>m</>")]
#[case::unknown("<nothing/>", "")]
#[case::unknown_match("<nothing>1</><name/>", "")]
#[case::by_key("<item><id> b </></>", "<item><id>b</><label>l</><count>2</></>")]
#[case::keys_come_along(
    "<item><count/></>",
    "<item><id>a</><count>1</></><item><id>b</><count>2</></>"
)]
#[case::matches_are_anded("<item><id>a</><count>2</></>", "")]
#[case::by_value("<item><count>02</><id/></>", "<item><id>b</><count>2</></>")]
#[case::overlap(
    "<item><id>a</><count/></><item><count>1</><label/></>",
    "<item><id>a</><label>l</><count>1</></>"
)]
#[case::failed_match_hides_siblings("<name>other</><tag/>", "")]
#[case::leaf_list_match("<tag>u</><name/>", "<name>n</><tag>u</>")]
#[case::order_is_the_datas("<step>y</><step>z</><name/>", "<name>n</><step>z</><step>y</>")]
#[case::other_prefix(
    "<colour xmlns:k='urn:annex'>k:green</><name/>",
    "<name>n</><colour>x:green</>"
)]
#[case::password_never_matches("<secret>hidden</>", "")]
#[case::annotation("<size s:note='big'/><name s:note='big'/>", "<size s:note='big'>5</>")]
#[case::inside_anydata("<extra><p><r/></></>", "<extra><p><r>2</></></>")]
fn selects(#[case] content: &str, #[case] expected: &str) {
    assert_shop(&filter(content).apply(&View::new(schema()), &shop(DATA)), expected);
}

#[test]
fn an_empty_filter_selects_nothing() {
    let filter = Filter::new(schema(), &Element::new("", "filter")).unwrap();
    assert!(filter.apply(&View::new(schema()), &shop(DATA)).is_empty());
}

#[test]
fn reported_defaults_can_be_matched() {
    let view = View { defaults: WithDefaults::ReportAll, ..View::new(schema()) };
    let selected = filter("<size>10</><name/>").apply(&view, &shop("<name>n</>"));
    assert_shop(&selected, "<name>n</><size>10</>");
}

#[test]
fn what_may_not_be_read_cannot_be_matched() {
    let count = path("/shop/item/count").id();
    let access =
        |at: &Cursor| if at.id() == Some(count) { Access::Denied } else { Access::Partial };
    let view = View { access: Some(&access), ..View::new(schema()) };
    assert_shop(&filter("<item><count>1</></>").apply(&view, &shop(DATA)), "");
}

#[test]
fn keys_are_looked_up() {
    let items: String = (0..200).map(|id| format!("<item><id>{id}</></>")).collect();
    let visits = Cell::new(0);
    let access = |_: &Cursor| {
        visits.set(visits.get() + 1);
        Access::Partial
    };
    let view = View { access: Some(&access), ..View::new(schema()) };
    assert_shop(&filter("<item><id>7</></>").apply(&view, &shop(&items)), "<item><id>7</></>");
    assert!(visits.get() < 10, "{} nodes were visited", visits.get());
}

#[test]
fn a_filter_says_what_it_wants() {
    let filter = filter("<item><id>a</></><office/>");
    let demand = |at| filter.demand(&path(at));
    assert!(matches!(demand("/shop/log"), Demand::Nothing));
    assert!(matches!(demand("/shop/item[id='b']"), Demand::Nothing));
    assert!(matches!(demand("/shop/office/floor"), Demand::Everything));
    let Demand::Selected(selectors) = demand("/shop/item") else { panic!("item is selected") };
    assert_eq!(selectors[0].key, path("/shop/item[id='a']")[1].key);
}

#[test]
fn paths_make_a_filter() {
    let paths = [path("/shop/item[id='b']/count"), path("/shop/tag[.='u']")];
    let filter = Filter::of_paths(schema(), paths.iter().map(|path| &**path));
    let selected = filter.apply(&View::new(schema()), &shop(DATA));
    assert_shop(&selected, "<tag>u</><item><id>b</><count>2</></>");
}

#[rstest]
#[case::list(format!("<item>{}</>", "<count>1</>".repeat(MAX_SCANS)))]
#[case::leaf_list("<tag/>".repeat(MAX_SCANS + 1))]
fn scans_are_limited(#[case] content: String) {
    let scans = shop_xml(&content);
    let element = Element::parse(&format!("<filter>{scans}</filter>")).unwrap();
    assert_eq!(Filter::new(schema(), &element).unwrap_err().tag, ErrorTag::TooBig);
}
