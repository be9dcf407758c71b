//! Reads by paths with wildcards.

use rstest::rstest;
use wasil_data::PatternStep::{self, AnyChild, AnyLevels};
use wasil_data::{PathPattern, Style, xml};
use wasil_instrumentation::Datastore::Running;
use wasil_service::{Query, ReadSource, Select};

use crate::rig::{Rig, edit};

const SLOW: &str = "<port><name>1</name><speed>slow</speed></port>";
const FAST: &str = "<port><name>2</name><speed>fast</speed></port>";

fn named(name: &str) -> PatternStep {
    PatternStep::Named { module: None, name: name.into(), keys: Vec::new() }
}

fn port(name: &str) -> PatternStep {
    let keys = vec![("name".into(), name.into())];
    PatternStep::Named { module: Some("m".into()), name: "port".into(), keys }
}

#[rstest]
#[case::a_key(vec![vec![port("2")]], &[FAST])]
#[case::no_key(vec![vec![named("port"), named("speed")]], &[SLOW, FAST])]
#[case::any_child(vec![vec![AnyChild, named("speed")]], &[SLOW, FAST])]
#[case::any_levels(vec![vec![AnyLevels, named("a")]], &["<a>1</a>"])]
#[case::several(vec![vec![port("1")], vec![named("a")]], &["<a>1</a>", SLOW])]
#[case::not_in_the_schema(vec![vec![named("absent")]], &[])]
#[case::none(vec![], &[])]
#[tokio::test]
async fn paths_select_what_they_match(
    #[case] paths: Vec<Vec<PatternStep>>,
    #[case] found: &[&str],
) {
    let rig = Rig::new().await;
    let session = rig.session().await;
    edit(&session, Running, &format!("<a>1</a>{SLOW}{FAST}")).await.unwrap();
    let filter = Some(Select::Paths(paths.into_iter().map(PathPattern).collect()));
    let query = Query { filter, ..Query::new(ReadSource::Config(Running)) };
    let answer = session.read(query).await.unwrap();
    let xml = xml::to_string(&answer.schema, &answer.tree, Style::default());
    assert_eq!(xml.replace(r#" xmlns="urn:m""#, ""), found.concat());
}
