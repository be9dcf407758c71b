use rstest::rstest;
use wasil_data::{Access, Cursor, Style, View, WithDefaults, origin, xml};

use crate::support::*;

const DNS: &str = "<office><dns>a</><dns>b</></>";

#[rstest]
#[case(WithDefaults::Explicit, "<size>10</>", "<size>10</>".to_owned())]
#[case(WithDefaults::Trim, "<size>10</><office><dns>b</><dns>a</></><open/>", "<open/>".to_owned())]
#[case(WithDefaults::Trim, "<office><dns>a</></>", "<office><dns>a</></>".to_owned())]
#[case(WithDefaults::ReportAll, "", format!("<size>10</>{DNS}<till>1</>"))]
#[case(
    WithDefaults::ReportAll,
    "<terminal>t</><lamp/>",
    format!("<size>10</>{DNS}<lamp><watts>40</></><terminal>t</><retries>3</>")
)]
fn modes(#[case] defaults: WithDefaults, #[case] data: &str, #[case] expected: String) {
    assert_shop(&View { defaults, ..View::new(schema()) }.all(&shop(data)), &expected);
}

#[test]
fn only_what_was_not_set_is_tagged_or_of_origin_default() {
    let view = View { defaults: WithDefaults::ReportAllTagged, ..View::new(schema()) };
    let tree = view.all(&shop("<size>10</>"));
    let tagged = xml::to_string(schema(), &tree, Style { tag_defaults: true, ..Style::default() });
    assert!(tagged.contains("<size>10<") && tagged.contains(r#" wd:default="true">1</till>"#));

    let origins = xml::to_string(schema(), &tree, Style { origins: true, ..Style::default() });
    assert!(origins.contains(r#" or:origin="or:intended"><size>10<"#), "{origins}");
    assert!(origins.contains(r#" or:origin="or:default">1</till>"#), "{origins}");
    let origin = |at| origin(schema(), &Cursor::new(tree.clone()).descend(&path(at)).unwrap());
    assert_eq!(origin("/shop/size"), "ietf-origin:intended");
    assert_eq!(origin("/shop/till"), "ietf-origin:default");
}

const DATA: &str = "<name>n</><office><floor>1</></><item><id>a</><count>1</><sold>2</></>";

#[rstest]
#[case("/shop/office/floor", "<name>n</><item><id>a</><count>1</><sold>2</></>")]
#[case("/shop/item/id", "<name>n</><office><floor>1</></>")]
#[case("/shop", "")]
fn access(#[case] denied: &str, #[case] expected: &str) {
    let denied = Some(path(denied).id());
    let access = |at: &Cursor| if at.id() == denied { Access::Denied } else { Access::Partial };
    assert_shop(&View { access: Some(&access), ..View::new(schema()) }.all(&shop(DATA)), expected);
}

#[test]
fn state_alone_keeps_its_ancestors_and_their_keys() {
    let wanted = |at: &Cursor| at.id().is_some_and(|id| !schema().node(id).is_config());
    let view = View { wanted: Some(&wanted), ..View::new(schema()) };
    assert_shop(&view.all(&shop(DATA)), "<item><id>a</><sold>2</></>");
}

#[test]
fn depth_is_cut() {
    let tree = View { max_depth: Some(2), ..View::new(schema()) }.all(&shop(DATA));
    assert_eq!(
        show(&tree),
        expand(r#"<shop xmlns="urn:shop"><name>n</><office/><item><id>a</></></>"#)
    );
}

#[test]
fn gathered_nodes_get_their_ancestors() {
    let root = Cursor::new(shop(DATA));
    let selected = ["/shop/office", "/shop/office/floor", "/shop/item[id='a']/sold"];
    let tree = View::new(schema()).gather(selected.map(|at| root.descend(&path(at)).unwrap()));
    assert_shop(&tree, "<office><floor>1</></><item><id>a</><sold>2</></>");
}
