//! Several edits as one transaction.

use rstest::rstest;
use wasil_data::ErrorTag;
use wasil_instrumentation::Datastore::Running;

use crate::rig::{Rig, patch, tag};

const CREATE: &str = r#"<a nc:operation="create">1</a>"#;
const DELETE: &str = r#"<a nc:operation="delete"/>"#;

#[rstest]
#[case::each_sees_the_one_before(&[CREATE, DELETE, CREATE], None, "<a>1</a>")]
#[case::the_last_stands(&["<a>1</a>", "<a>2</a>"], None, "<a>2</a>")]
#[case::one_error_undoes_all(&[CREATE, CREATE], Some(ErrorTag::DataExists), "")]
#[case::constraints_see_the_end(&["<low>20</low>", "<low>2</low>"], None, "<low>2</low>")]
#[case::a_later_edit_can_meet_a_condition(
    &["<dependent>1</dependent>", CREATE], None, "<a>1</a><dependent>1</dependent>"
)]
#[case::no_edit_is_dropped_in_silence(
    &["<b>1</b>", "<dependent>1</dependent>"], Some(ErrorTag::UnknownElement), ""
)]
#[tokio::test]
async fn edits_are_made_in_order(
    #[case] edits: &[&str],
    #[case] refusal: Option<ErrorTag>,
    #[case] running: &str,
) {
    let rig = Rig::new().await;
    let session = rig.session().await;
    assert_eq!(tag(session.patch(patch(&session, Running, edits)).await), refusal);
    assert_eq!(rig.show(Running), running);
}
