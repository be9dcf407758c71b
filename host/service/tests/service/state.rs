//! State that several plugins report together.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use tokio::sync::Barrier;
use wasil_data::{Parser, Path, Style, xml};
use wasil_instrumentation::{
    Attachment, Batch, BatchFault, Call, Fault, Host, Instrumentation, NodeRole, Phase, Profile,
    Registration, Reply, StateReply, StateRequest,
};
use wasil_service::{Query, ReadSource};

use crate::rig::{Rig, folder, xpath};

const CHASSIS: &str = r#"module chassis {
    namespace "urn:chassis"; prefix c;
    container chassis { config false; list port { key name; leaf name { type string; } } }
}"#;

const OPTICS: &str = r#"module optics {
    namespace "urn:optics"; prefix o;
    import chassis { prefix c; }
    augment "/c:chassis/c:port" { leaf laser { type string; } }
}"#;

/// Reports fixed state for one node, once as many as `barrier` waits for have been asked.
struct Card {
    host: Host,
    node: &'static str,
    state: &'static str,
    barrier: Arc<Barrier>,
}

#[async_trait]
impl Instrumentation for Card {
    async fn init(&self) -> Result<Registration, Fault> {
        let mut registration = self.host.registration();
        registration.add_node(NodeRole::State, self.node, 0)?;
        Ok(registration)
    }

    async fn edit(&self, _: Phase, _: Batch) -> Result<(), BatchFault> {
        Ok(())
    }

    async fn get(&self, request: StateRequest) -> Result<StateReply, Fault> {
        self.barrier.wait().await;
        let parent: Path = request.parent.path();
        let state =
            Parser::new(&request.schema).under(&parent).xml(self.state)?.or_first_error()?;
        let instances = state.child(request.node).unwrap().instances(request.node);
        Ok(StateReply::new(&request, instances.map(|(_, it)| it.clone()).collect(), false))
    }

    async fn invoke(&self, _: Call) -> Result<Reply, Fault> {
        Err(Fault::unsupported("an operation"))
    }
}

struct Rack(Rig);

impl Rack {
    async fn new() -> Self {
        let folder = folder();
        std::fs::write(folder.path().join("yang/chassis.yang"), CHASSIS).unwrap();
        std::fs::write(folder.path().join("yang/optics.yang"), OPTICS).unwrap();
        let modules = vec!["chassis".to_owned(), "optics".to_owned()];
        Self(Rig::boot(folder, |config| config.engine.modules = modules).await.unwrap())
    }

    async fn add(&self, node: &'static str, state: &'static str, barrier: &Arc<Barrier>) {
        let engine = &self.0.engine;
        let attachment = Attachment {
            name: format!("card{}", engine.plugins().len()),
            modules: vec![engine.snapshot().schema.find(node).unwrap().module().name.to_string()],
            profile: Profile::default(),
        };
        let barrier = Arc::clone(barrier);
        let card = move |host| Arc::new(Card { host, node, state, barrier }) as Arc<_>;
        engine.attach(attachment, card).await.unwrap();
    }

    async fn get(&self, select: &str) -> Result<String, String> {
        let session = self.0.session().await;
        let read = session
            .read(Query { filter: Some(xpath(select)), ..Query::new(ReadSource::RunningAndState) });
        let answer = tokio::time::timeout(Duration::from_secs(60), read).await.unwrap();
        let answer = answer.map_err(|errors| errors[0].message.clone())?;
        Ok(xml::to_string(&answer.schema, &answer.tree, Style::default()))
    }
}

const PORT: &str = "/chassis:chassis/port";
const PORT_A: &str = r#"<port xmlns="urn:chassis"><name>a</name></port>"#;
const PORT_B: &str = r#"<port xmlns="urn:chassis"><name>b</name></port>"#;

#[tokio::test(start_paused = true)]
async fn plugins_are_asked_at_the_same_time_and_their_entries_merged() {
    let (rack, both) = (Rack::new().await, Arc::new(Barrier::new(2)));
    rack.add(PORT, PORT_B, &both).await;
    rack.add(PORT, PORT_A, &both).await;
    let ports = "<port><name>a</name></port><port><name>b</name></port>";
    assert_eq!(
        rack.get(PORT).await.unwrap(),
        format!(r#"<chassis xmlns="urn:chassis">{ports}</chassis>"#)
    );
}

#[tokio::test(start_paused = true)]
async fn one_plugin_adds_to_the_entries_of_another() {
    let (rack, alone) = (Rack::new().await, Arc::new(Barrier::new(1)));
    rack.add("/chassis:chassis/port/laser", r#"<laser xmlns="urn:optics">on</laser>"#, &alone)
        .await;
    rack.add(PORT, PORT_A, &alone).await;
    let port = r#"<port><name>a</name><laser xmlns="urn:optics">on</laser></port>"#;
    assert!(rack.get("//optics:laser").await.unwrap().contains(port));
}

#[tokio::test(start_paused = true)]
async fn a_plugin_cannot_report_another_modules_nodes() {
    let rack = Rack::new().await;
    let forged =
        r#"<port xmlns="urn:chassis"><name>a</name><laser xmlns="urn:optics">on</laser></port>"#;
    rack.add(PORT, forged, &Arc::new(Barrier::new(1))).await;
    assert!(rack.get(PORT).await.unwrap_err().contains("a module that it does not implement"));
}
