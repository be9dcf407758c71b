//! Several sessions edit, lock, commit, confirm and drop at once. What they are told, and what is
//! left, must be what a plain model gives for some order of their requests.

use std::collections::BTreeSet;
use std::time::Duration;

use itertools::Itertools;
use rstest::rstest;
use wasil_instrumentation::Datastore::{self, Candidate, Running};
use wasil_service::{CommitOptions, Confirmed, Session};

use crate::device::{Behaviour, Card, ports};
use crate::rig::{Rig, edit, login};

const SESSIONS: usize = 4;
const ROUNDS: usize = 150;
const PORTS: [&str; 4] = ["0", "1", "2", "3"];

/// Which of the ports exist.
type Content = [bool; PORTS.len()];

#[derive(Clone, Copy, Debug)]
enum Request {
    Set { target: Datastore, port: usize, exists: bool },
    Lock(Datastore),
    Unlock(Datastore),
    Commit { is_confirmed: bool },
    Cancel,
    Discard,
    Drop,
}

impl Request {
    fn draw(random: &mut fastrand::Rng) -> Self {
        let target = if random.u8(..3) == 0 { Running } else { Candidate };
        match random.u8(..16) {
            0..5 => Self::Set { target, port: random.usize(..PORTS.len()), exists: random.bool() },
            5..7 => Self::Lock(target),
            7..9 => Self::Unlock(target),
            9..12 => Self::Commit { is_confirmed: random.bool() },
            12 => Self::Cancel,
            13 => Self::Discard,
            _ => Self::Drop,
        }
    }

    /// Whether it succeeded, and the session unless that was dropped.
    async fn send(self, session: Session) -> (bool, Option<Session>) {
        let result = match self {
            Self::Set { target, port, exists } => {
                let operation = if exists { "merge" } else { "remove" };
                let xml = format!(r#"<port nc:operation="{operation}"><name>{port}</name></port>"#);
                edit(&session, target, &xml).await
            }
            Self::Lock(target) => session.lock(target).await,
            Self::Unlock(target) => session.unlock(target).await,
            Self::Commit { is_confirmed } => {
                let terms = Confirmed { timeout: Duration::from_secs(86_400), persist: None };
                let confirmed = is_confirmed.then_some(terms);
                session.commit(CommitOptions { confirmed, ..CommitOptions::default() }).await
            }
            Self::Cancel => session.cancel_commit(None).await,
            Self::Discard => session.discard_changes().await,
            Self::Drop => return (true, None),
        };
        (result.is_ok(), Some(session))
    }
}

/// RFC 6241's datastores, for one request at a time. Sessions are numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Model {
    running: Content,
    candidate: Content,
    running_lock: Option<usize>,
    candidate_lock: Option<usize>,
    /// The owner of a confirmed commit, and what running was before it.
    pending: Option<(usize, Content)>,
}

impl Model {
    /// The next state, or none if the request is refused.
    fn after(mut self, by: usize, request: Request) -> Option<Self> {
        let allows = |holder: Option<usize>| holder.is_none_or(|it| it == by);
        let owner = self.pending.map(|(owner, _)| owner);
        let may_write_running = allows(self.running_lock) && allows(owner);
        let may_write_candidate = allows(self.candidate_lock);
        let is_clean = self.candidate == self.running;
        match request {
            Request::Set { target: Running, port, exists } if may_write_running => {
                let mut edited = self.running;
                edited[port] = exists;
                self.set_running(edited);
            }
            Request::Set { target: Candidate, port, exists } if may_write_candidate => {
                self.candidate[port] = exists;
            }
            Request::Lock(Running) if self.running_lock.is_none() && allows(owner) => {
                self.running_lock = Some(by);
            }
            Request::Lock(Candidate) if self.candidate_lock.is_none() && is_clean => {
                self.candidate_lock = Some(by);
            }
            Request::Unlock(Running) if self.running_lock == Some(by) => self.running_lock = None,
            Request::Unlock(Candidate) if self.candidate_lock == Some(by) => {
                (self.candidate_lock, self.candidate) = (None, self.running);
            }
            Request::Commit { is_confirmed } if may_write_running && may_write_candidate => {
                let before = self.pending.map_or(self.running, |(_, before)| before);
                self.pending = is_confirmed.then_some((by, before));
                self.running = self.candidate;
            }
            Request::Cancel if owner == Some(by) => {
                let (_, before) = self.pending.take()?;
                self.set_running(before);
            }
            Request::Discard if may_write_candidate => self.candidate = self.running,
            Request::Drop => {
                let undoing =
                    [Request::Unlock(Candidate), Request::Unlock(Running), Request::Cancel];
                self = undoing.into_iter().fold(self, |it, step| it.after(by, step).unwrap_or(it));
            }
            _ => return None,
        }
        Some(self)
    }

    /// The candidate follows wherever it has no change of its own.
    fn set_running(&mut self, content: Content) {
        for (port, exists) in content.into_iter().enumerate() {
            if self.candidate[port] == self.running[port] {
                self.candidate[port] = exists;
            }
        }
        self.running = content;
    }

    /// The states that each order of `requests` ends in, if it gives these answers.
    fn after_any_order(self, requests: &[Request], successes: &[bool]) -> Vec<Self> {
        let follow = |order: Vec<usize>| {
            order.into_iter().try_fold(self, |model, by| {
                let next = model.after(by, requests[by]);
                (next.is_some() == successes[by]).then_some(next.unwrap_or(model))
            })
        };
        (0..SESSIONS).permutations(SESSIONS).filter_map(follow).collect()
    }

    fn saved(&self) -> Content {
        self.pending.map_or(self.running, |(_, before)| before)
    }
}

fn show(content: Content) -> String {
    ports(PORTS.into_iter().zip(content).filter_map(|(name, exists)| exists.then_some(name)))
}

#[rstest]
#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn sessions_at_once_behave_as_if_in_some_order(#[values(1, 2, 3, 4)] seed: u64) {
    let (rig, mut random) = (Rig::new().await, fastrand::Rng::with_seed(seed));
    let card = Card::attach(&rig, "card", Behaviour::default()).await;
    let observer = rig.session().await;
    let mut sessions: Vec<Option<Session>> = (0..SESSIONS).map(|_| None).collect();
    let mut possible = BTreeSet::from([Model::default()]);

    for round in 0..ROUNDS {
        let requests: Vec<_> = (0..SESSIONS).map(|_| Request::draw(&mut random)).collect();
        let mut ready = Vec::new();
        for (number, session) in sessions.into_iter().enumerate() {
            ready.push(match session {
                Some(session) => session,
                None => rig.service.open_session(login(&format!("user{number}"))).await.unwrap(),
            });
        }
        let tasks = requests.iter().zip(ready).map(|(it, session)| tokio::spawn(it.send(session)));
        let successes: Vec<bool>;
        (successes, sessions) =
            futures::future::try_join_all(tasks).await.unwrap().into_iter().unzip();
        // This is refused, but only after the writer has undone what dropped sessions left behind.
        assert!(observer.unlock(Running).await.is_err());

        let seen = (rig.show(Running), rig.show(Candidate));
        let before = std::mem::take(&mut possible);
        let next = before.iter().flat_map(|it| it.after_any_order(&requests, &successes));
        possible.extend(next.filter(|it| (show(it.running), show(it.candidate)) == seen));
        assert!(
            !possible.is_empty(),
            "round {round}: from {before:?}, no order of {requests:?} gives {successes:?} and {seen:?}"
        );
        assert_eq!(card.ports(), seen.0, "round {round}");
    }
    let saved = rig.after_a_crash().await.show(Running);
    assert!(possible.iter().any(|it| show(it.saved()) == saved), "{saved} is not in {possible:?}");
}
