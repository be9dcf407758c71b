//! What listeners are told of each commit.

#![allow(clippy::unwrap_used)]

use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use wasil_data::{Edit, Parser, RpcError, Tree};
use wasil_datastore::{Author, Commit, Event, Feed, Listener, Snapshot};
use wasil_engine::{CommitOptions, Config, Engine, Requester, Surroundings, WriteRules};
use wasil_instrumentation::accounts::{AccountHolder, Accounts, Budgets, Job};
use wasil_instrumentation::{Data, Datastore, NoPlugins, SessionInfo};
use wasil_store::Store;

const MODULE: &str = "module m { namespace urn:m; prefix m; leaf a { type string; } }";

struct Unrestricted;

impl WriteRules for Unrestricted {
    fn check_edit(&self, _: &Data, _: &Edit) -> Result<(), RpcError> {
        Ok(())
    }

    fn check_change(&self, _: &Data, _: &Tree, _: &Tree) -> Result<(), RpcError> {
        Ok(())
    }
}

#[derive(Default)]
struct Commits(Mutex<Vec<Commit>>);

impl Listener for Commits {
    fn hear(&self, event: &Event, _: &Snapshot) {
        if let Event::Commit(commit) = event {
            self.0.lock().push(commit.clone());
        }
    }
}

struct Server {
    engine: Engine,
    accounts: Arc<Accounts>,
    commits: Arc<Commits>,
}

impl Server {
    async fn boot(folder: &Path) -> Self {
        let module = folder.join("m.yang");
        std::fs::write(&module, MODULE).unwrap();
        let store = wasil_store::Config { state_dir: folder.join("state"), ..Default::default() };
        let (accounts, commits) =
            (Arc::new(Accounts::new(&Budgets::default())), Arc::<Commits>::default());
        let surroundings = Surroundings {
            journal: Arc::new(Store::open(store).unwrap()),
            loader: Arc::new(NoPlugins),
            accounts: Arc::clone(&accounts),
            feed: Feed::new(vec![commits.clone()]),
        };
        let config = Config { modules: vec![module.display().to_string()], ..Config::default() };
        Self { engine: Engine::boot(config, surroundings).await.unwrap(), accounts, commits }
    }

    fn requester(&self, user: &str) -> Requester {
        let job = Job::new(&self.accounts.of(AccountHolder::User(user.into())), Default::default());
        Requester::user(
            Arc::new(SessionInfo::new(1, user.to_owned(), None)),
            job,
            Arc::new(Unrestricted),
        )
    }

    async fn set(&self, user: &str, target: Datastore, value: &str) {
        let xml = format!(r#"<a xmlns="urn:m">{value}</a>"#);
        let tree = Parser::new(&self.engine.snapshot().schema).xml(&xml).unwrap().strict().unwrap();
        let write = move |writer: wasil_engine::Writer| async move {
            writer.replace(target, tree.into()).await
        };
        self.engine.write(self.requester(user), write).await.unwrap();
    }

    fn last_commit(&self) -> Commit {
        self.commits.0.lock().last().unwrap().clone()
    }
}

#[tokio::test]
async fn a_commit_of_the_shared_candidate_names_all_who_edited_it() {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::boot(folder.path()).await;
    server.set("first", Datastore::Candidate, "1").await;
    server.set("second", Datastore::Candidate, "2").await;
    let options = CommitOptions { comment: Some("why".into()), ..CommitOptions::default() };
    let commit = |mut writer: wasil_engine::Writer| async move { writer.commit(options).await };
    server.engine.write(server.requester("third"), commit).await.unwrap();

    let commit = server.last_commit();
    assert_eq!(commit.authors, ["first", "second"].map(|name| Author::User(name.into())));
    assert_eq!(commit.committer.session().unwrap().user, "third");
    assert_eq!(commit.comment.as_deref(), Some("why"));
}

#[test]
fn ids_rise_across_restarts() {
    let folder = tempfile::tempdir().unwrap();
    let run = |values: [&str; 2]| {
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            let (server, mut ids) = (Server::boot(folder.path()).await, Vec::new());
            for value in values {
                server.set("user", Datastore::Running, value).await;
                ids.push(server.last_commit().id);
            }
            server.engine.shutdown().await.unwrap();
            ids
        })
    };
    let ids = [run(["1", "2"]), run(["3", "4"])].concat();
    assert!(ids.is_sorted_by(|earlier, later| earlier < later), "{ids:?}");
}
