//! What authors forget, tried on configurations drawn from the schema.

use std::collections::BTreeMap;

use serde_json::Value;
use wasil_data::{Node, Path, Style, json};
use wasil_sandbox::printable;
use wasil_yang::Schema;

use crate::Selection;
use crate::failure::Failure;
use crate::generate::{Examples, Generator};
use crate::probe::INJECTED;
use crate::rig::Rig;
use crate::scenario::difference;

/// How the sandbox and the engine refuse a plugin's output.
const UNFIT_OUTPUT: [&str; 2] = ["returned does not fit the schema", "output that is not valid"];

/// Every leaf, by its path.
type State = BTreeMap<String, Value>;

/// On success, a note of how much was tried.
pub(crate) fn run(
    rig: &mut Rig,
    selection: &Selection,
    examples: Examples,
) -> Result<String, String> {
    let Selection { seed, rounds, .. } = *selection;
    let mut checks =
        Checks { rig, transcript: Vec::new(), drawn: 0, accepted: 0, calls: 0, obstacle: None };
    match checks.rounds(seed, rounds, examples) {
        Ok(()) => Ok(checks.note()),
        Err(problem) => Err(format!(
            "{problem}\n\nwith --seed {seed}, or as a scenario:\n\n{}",
            checks.transcript.join("\n")
        )),
    }
}

struct Checks<'a> {
    rig: &'a mut Rig,
    /// The steps so far.
    transcript: Vec<String>,
    drawn: u32,
    accepted: u32,
    calls: u32,
    /// What last kept a configuration from being drawn or accepted.
    obstacle: Option<String>,
}

impl Checks<'_> {
    /// How much was tried; and if that comes to nothing, why.
    fn note(&self) -> String {
        let Self { drawn, accepted, calls, .. } = self;
        let count = format!(" ({drawn} configurations, {accepted} accepted; {calls} calls)");
        match self.obstacle.as_ref().filter(|_| self.accepted == 0) {
            Some(obstacle) => format!("{count}\n        note: {}", printable(obstacle, 400)),
            None => count,
        }
    }

    fn rounds(&mut self, seed: u64, rounds: u32, examples: Examples) -> Result<(), String> {
        self.insist("get-config", "the plugin does not load")?;
        self.state()?;
        self.restart()?;

        let (snapshot, modules) = self.rig.snapshot().ok_or("the plugin is not loaded")?;
        let mut generator = Generator::new(&snapshot.schema, &modules, seed);
        generator.examples = examples;
        let (mut config, mut refusals) = (snapshot.running.clone(), 0);
        self.operate(&snapshot.schema, generator.calls(&config))?;
        for phase in ["commit", "apply"].into_iter().cycle().take(rounds as usize) {
            let Some(next) = generator.next(&config, refusals) else {
                self.obstacle = generator.obstacle.take().map(|error| error.to_string());
                if self.drawn == 0 {
                    break;
                }
                continue;
            };
            self.drawn += 1;
            let text = json::to_string(&snapshot.schema, &next, Style::EXACT);
            if self.try_step(&format!("replace {text}"))?.is_ok() && self.commit(phase)? {
                (config, refusals) = (next, 0);
                self.accepted += 1;
                self.operate(&snapshot.schema, generator.calls(&config))?;
            } else {
                refusals = refusals.wrapping_add(1);
                self.insist("discard", "the candidate cannot be discarded")?;
            }
        }
        Ok(())
    }

    /// Has the candidate rolled back after `phase`, then commits it. False if the plugin refuses it.
    fn commit(&mut self, phase: &str) -> Result<bool, String> {
        let earlier = self.state()?;
        self.pass_time("1s")?;
        let before = self.state()?;

        self.insist(&format!("fail {phase}"), "no failure can be injected")?;
        let outcome = self.try_step("commit")?;
        if self.rig.disarm() {
            // The plugin has no callback for this change, or refused it before that phase.
            self.transcript
                .remove(self.transcript.len().saturating_sub(2 + usize::from(outcome.is_err())));
        }
        let Err(refusal) = outcome else { return Ok(true) };

        let after = self.state()?;
        let steady = |state: &State| -> Value {
            let leaves = state.iter().filter(|(path, _)| earlier.get(*path) == before.get(*path));
            leaves.map(|(path, value)| (path.clone(), value.clone())).collect()
        };
        if steady(&before) != steady(&after) {
            let difference = difference(&steady(&before), &steady(&after));
            return Err(format!(
                "a rolled-back edit did not leave the state as it was (if that is meant, add \
                 `volatile PATH` to tests/setup.scenario)\n{difference}"
            ));
        }
        Ok(refusal.contains(INJECTED) && self.try_step("commit")?.is_ok())
    }

    /// Makes the calls, lets their timers fire, and ends with an instance that knows none of it.
    fn operate(&mut self, schema: &Schema, calls: Vec<(Path, Node)>) -> Result<(), String> {
        // First the timers that the commit began, which a call might cancel.
        self.pass_time("1m")?;
        let obstacle = self.obstacle.take();
        for (path, input) in calls {
            let operation = path.to_text(schema);
            // No path can name a key that has both kinds of quote.
            if Path::parse(schema, &operation).is_err() {
                continue;
            }
            let id = schema.node(path.id()).input().map_or(path.id(), |input| input.id());
            let input = json::node_to_value(schema, id, &input, Style::EXACT);
            self.calls += 1;
            if let Err(refusal) =
                self.try_step(&format!("call {} {input}", Value::from(operation)))?
                && UNFIT_OUTPUT.iter().any(|words| refusal.contains(words))
            {
                return Err(format!("an operation's output does not fit the schema: {refusal}"));
            }
        }
        self.obstacle = obstacle;
        self.pass_time("1m")?;
        self.state()?;
        self.restart()
    }

    fn pass_time(&mut self, time: &str) -> Result<(), String> {
        self.insist(&format!("advance {time}"), "the plugin fails as time passes")
    }

    fn restart(&mut self) -> Result<(), String> {
        self.insist("crash", "a restarted plugin does not accept the replay")?;
        self.state().map(drop)
    }

    fn state(&mut self) -> Result<State, String> {
        const PROBLEM: &str = "the state cannot be read, or does not fit the schema \
            (files and programs that it needs belong in tests/setup.scenario)";
        self.insist("get", PROBLEM)?;
        self.rig.leaves_last_read().map_err(|failure| format!("volatile: {failure}"))
    }

    fn insist(&mut self, step: &str, problem: &str) -> Result<(), String> {
        self.transcript.push(step.to_owned());
        self.rig.run(step).map(drop).map_err(|failure| format!("{problem}: {failure}"))
    }

    /// A step that the plugin may refuse, with this text, but must survive.
    fn try_step(&mut self, step: &str) -> Result<Result<(), String>, String> {
        self.transcript.push(step.to_owned());
        match (self.rig.run(step), self.rig.last_crash()) {
            (_, Some(cause)) => Err(format!("the plugin failed: {cause}")),
            (Ok(_), None) => Ok(Ok(())),
            (Err(Failure::Broken(problem)), None) => Err(problem),
            (Err(Failure::Refused(errors)), None) => {
                self.transcript
                    .extend(errors.first().map(|error| format!("=> error {}", error.tag)));
                self.obstacle = errors.first().map(ToString::to_string);
                Ok(Err(Failure::Refused(errors).to_string()))
            }
        }
    }
}
