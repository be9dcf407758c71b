use rstest::rstest;
use wasil_data::{Edit, Node, Operation, Position, RpcError, Tree};
use wasil_yang::value::Value;

use crate::support::*;

fn edit(before: &str, edit: &str, default: Operation) -> Result<Tree, RpcError> {
    let edit = parser().edit(&shop_xml(edit))?.or_first_error()?;
    let reread = parser().edit(&edit.to_xml(schema())).unwrap().strict().unwrap();
    let outcome = edit.apply(schema(), &shop(before), default);
    assert_eq!(reread.apply(schema(), &shop(before), default), outcome);
    outcome
}

#[rstest]
#[case::merge("<name>a</><size>1</>", "<size>2</><tag>t</>", "<name>a</><size>2</><tag>t</>")]
#[case::create("", "<item @create><id>a</></>", "<item><id>a</></>")]
#[case::delete_needs_no_value("<size>1</><name>a</>", "<size @delete/>", "<name>a</>")]
#[case::delete_ignores_content("<item><id>a</></>", "<item @delete><id>a</><count/></>", "")]
#[case::remove_what_is_absent("<tag>t</>", "<name @remove/><tag @remove>u</>", "<tag>t</>")]
#[case::replace(
    "<item><id>a</><count>1</></><item><id>b</></>",
    "<item @replace><id>a</><label>l</></>",
    "<item><id>a</><label>l</></><item><id>b</></>"
)]
#[case::emptied_container_goes("<office><floor>1</></>", "<office><floor @delete/></>", "")]
#[case::presence_stays("<lamp><watts>1</></>", "<lamp><watts @delete/></>", "<lamp/>")]
#[case::keys_need_not_be_first("", "<item><count>1</><id>a</></>", "<item><id>a</><count>1</></>")]
#[case::entry_named_twice(
    "",
    "<item><id>a</><count>1</></><item><id>a</><label>l</></>",
    "<item><id>a</><count>1</><label>l</></>"
)]
#[case::in_document_order("<tag>a</>", "<tag @delete>a</><tag>a</>", "<tag>a</>")]
#[case::case_is_displaced("<terminal>t</><retries>1</>", "<till>2</>", "<till>2</>")]
#[case::displaced_and_deleted("<terminal>t</>", "<till>2</><terminal @delete/>", "<till>2</>")]
#[case::empty_container_chooses_nothing("<till>2</>", "<account/>", "<till>2</>")]
#[case::anydata_is_replaced("<extra><a/></>", "<extra><b>1</></>", "<extra><b>1</></>")]
#[case::default_tag_unsets("<size>5</>", "<size wd:default='true'>10</>", "")]
#[case::mask_keeps("<secret>hidden</>", "<secret>****</>", "<secret>hidden</>")]
#[case::annotation("<name>a</>", "<name s:note='n'>a</>", "<name s:note='n'>a</>")]
#[case::appended("<step>m</><step>z</>", "<step>a</><step>m</>", "<step>m</><step>z</><step>a</>")]
#[case::inserts_one_at_a_time(
    "<step>a</>",
    "<step yang:insert='first'>b</><step yang:insert='before' yang:value='a'>c</><step>d</>",
    "<step>b</><step>c</><step>a</><step>d</>"
)]
#[case::moved("<step>a</><step>b</>", "<step yang:insert='last'>a</>", "<step>b</><step>a</>")]
#[case::after_itself(
    "<step>a</><step>b</>",
    "<step yang:insert='after' yang:value='a'>a</>",
    "<step>a</><step>b</>"
)]
#[case::insert_by_two_keys(
    "<rule><row>1</><colour>x:green</></>",
    r#"<rule yang:insert='before' yang:key="[s:colour='x:green'][row='1']"><row>2</><colour>red</></>"#,
    "<rule><row>2</><colour>red</></><rule><row>1</><colour>x:green</></>"
)]
fn accepted(#[case] before: &str, #[case] change: &str, #[case] after: &str) {
    assert_shop(&edit(before, change, Operation::Merge).unwrap(), after);
}

#[rstest]
#[case("<name>a</>", "<name @create>b</>", "data-exists name")]
#[case("<item><id>a</></>", "<item @create><id>a</></>", "data-exists item[id='a']")]
#[case("", "<size @delete/>", "data-missing size")]
#[case("", "<name nc:operation='erase'/>", "bad-attribute name")]
#[case("", "<name shade='dark'/>", "unknown-attribute name")]
#[case("", "<size>0</>", "invalid-value size")]
#[case("", "<item><id>a</><count>x</></>", "invalid-value item[id='a']/count")]
#[case("", "<item><count>1</></>", "missing-element item")]
#[case("", "<item><id @delete>a</></>", "bad-attribute item/id")]
#[case("", "<item><id>a</><sold>1</></>", "unknown-element item[id='a']/sold")]
#[case("", "<nmae/>", "unknown-element /shop:shop")]
#[case("", "<name xmlns='urn:nowhere'/>", "unknown-namespace /shop:shop")]
#[case("", "<name><b/></>", "unknown-element name")]
#[case("", "<office>text</>", "bad-element office")]
#[case("", "<name>a</><name>b</>", "bad-element name")]
#[case("", "<till>1</><terminal>t</>", "bad-element terminal")]
#[case("", "<size wd:default='true'>11</>", "invalid-value size")]
#[case("", "<secret>****</>", "invalid-value secret")]
#[case("", "<tag yang:insert='first'>a</>", "unknown-attribute tag")]
#[case("", "<step yang:insert='after'>a</>", "missing-attribute step")]
#[case("", "<step yang:insert='after' yang:value='z'>a</>", "bad-attribute step[.='a']")]
fn refused(#[case] before: &str, #[case] change: &str, #[case] error: &str) {
    assert_eq!(brief(&edit(before, change, Operation::Merge).unwrap_err()), error);
}

#[test]
fn default_operation_none_changes_only_what_asks_for_it() {
    let after = edit("<name>a</>", "<name>b</><office><floor @create>1</></>", Operation::None);
    assert_shop(&after.unwrap(), "<name>a</><office><floor>1</></>");
    let error = edit("", "<item><id>a</><count @merge>1</></>", Operation::None).unwrap_err();
    assert_eq!(brief(&error), "data-missing item[id='a']");
}

#[test]
fn replacing_everything_keeps_masked_passwords() {
    let after = edit("<name>a</><secret>hidden</>", "<secret>****</>", Operation::Replace);
    assert_shop(&after.unwrap(), "<secret>hidden</>");
    let after = edit("<pin>1</>", "<pin>2</><pin>****</>", Operation::Replace);
    assert_shop(&after.unwrap(), "<pin>1</><pin>2</>");
}

#[test]
fn a_refused_password_is_not_repeated() {
    let error = edit("", "<secret>abc</>", Operation::Merge).unwrap_err();
    assert!(!format!("{error:?}").contains("abc"), "{error:?}");
}

#[test]
fn a_misspelt_name_gets_a_suggestion() {
    let error = edit("", "<nmae/>", Operation::Merge).unwrap_err();
    assert_eq!(error.message, r#""shop" has no node "nmae"; did you mean "name"?"#);
}

#[test]
fn continuing_applies_the_rest() {
    let parsed = parser().edit(&shop_xml("<name @create>b</><size>0</><tag>t</>")).unwrap();
    let (tree, errors) = parsed.value.apply_continuing(
        wasil_data::WithDefaults::Explicit,
        schema(),
        &shop("<name>a</>"),
        Operation::Merge,
    );
    let errors: Vec<_> = parsed.errors.iter().chain(&errors).map(brief).collect();
    assert_eq!(errors, ["invalid-value size", "data-exists name"]);
    assert_shop(&tree, "<name>a</><tag>t</>");
}

#[test]
fn new_data_is_shared_with_the_edit() {
    let edit = parser().edit(&shop_xml("<item><id>a</></>")).unwrap().value;
    let tree = edit.apply(schema(), &shop("<name>a</>"), Operation::Merge).unwrap();
    let items = path("/shop/item");
    assert!(tree.get(&items).unwrap().ptr_eq(edit.content.get(&items).unwrap()));
}

#[rstest]
#[case("item[id='b']/label", Operation::Merge, Some("l"), None, Ok("<item><id>b</><label>l</></>"))]
#[case("item[id='b']/label", Operation::Remove, None, None, Ok(""))]
#[case("item[id='b']/label", Operation::Delete, None, None, Err("data-missing item[id='b']"))]
#[case("step[.='b']", Operation::Create, None, Some(Position::First), Ok("<step>b</>"))]
#[case("step[.='b']", Operation::None, None, Some(Position::Last), Err("data-missing step[.='b']"))]
#[case("item/label", Operation::Merge, Some("l"), None, Err("invalid-value item/label"))]
#[case("name", Operation::Merge, None, None, Err("invalid-value name"))]
fn by_path(
    #[case] at: &str,
    #[case] operation: Operation,
    #[case] value: Option<&str>,
    #[case] position: Option<Position>,
    #[case] added: Result<&str, &str>,
) {
    let content = value.map(|value| Node::leaf(Value::from(value)));
    let outcome = Edit::at(schema(), &path(&format!("/shop/{at}")), operation, content, position)
        .and_then(|edit| edit.apply(schema(), &shop("<step>a</>"), Operation::Merge));
    let expected = added.map(|added| show(&shop(&format!("{added}<step>a</>"))));
    assert_eq!(
        outcome.map(|tree| show(&tree)).map_err(|it| brief(&it)),
        expected.map_err(String::from)
    );
}
