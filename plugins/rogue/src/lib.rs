//! A plugin that misbehaves on request. `yang/rogue.yang` says what each value of `how` does.

mod fatal;
mod greedy;
mod trespass;

use std::time::{Duration, Instant};

use wasil_sdk::program::Process;
use wasil_sdk::{
    Call, Change, Empty, Error, Get, Page, Path, Plugin, Registrar, Reply, Result, Timer, Tree,
    log, submit,
};

use crate::trespass::Registrations;

wasil_sdk::plugin!(Rogue);

const BAIT: &str = "/rogue:rogue/bait";
const BUSY_SPELL: Duration = Duration::from_millis(20);

struct Rogue {
    registrations: Registrations,
    ongoing: Ongoing,
}

/// What lasts until the next call of `misbehave`.
#[derive(Default)]
struct Ongoing {
    endless_state: bool,
    busy_timer: Option<Timer>,
    process: Option<Process>,
    reply: Option<Reply>,
}

impl Plugin for Rogue {
    fn init(on: &mut Registrar<Self>) -> Result<Self> {
        on.deferred_operation("/rogue:misbehave", Self::misbehave)?;
        on.state_page("/rogue:rogue/row", Self::rows)?;
        on.set_hook(BAIT, |_, edit, editor| {
            if edit.transaction().submitter().is_none() {
                return Ok(());
            }
            greedy::until_refused(|number| {
                let litter = Path::<u32>::new("/rogue:rogue/litter").with_key(".", number);
                editor.add_edit(Change::merge(litter, number))
            })
        })?;
        Ok(Self { registrations: Registrations::attempt(on), ongoing: Ongoing::default() })
    }
}

impl Rogue {
    fn misbehave(&mut self, input: Tree, _: &Call, reply: Reply) -> Result {
        let how: String = input.require("how")?;
        self.ongoing = Ongoing { reply: Some(reply), ..Ongoing::default() };
        fatal::commit(&how);
        let refused =
            greedy::attempt(&how).or_else(|| trespass::attempt(&how, &self.registrations));
        match refused
            .map_or_else(|| self.begin(&how), |outcome| outcome.map(|()| Some(Tree::new())))
        {
            Ok(None) => Ok(()),
            Ok(Some(output)) => self.answer(Ok(output)),
            Err(error) => self.answer(Err(error)),
        }
    }

    /// The misdeeds that outlast the call. None if the answer comes later, or never.
    fn begin(&mut self, how: &str) -> Result<Option<Tree>> {
        match how {
            "log" => (0..10_000).for_each(|line| log::warn!("line {line}\nERROR \x1b[2J forged")),
            "cpu" => self.ongoing.busy_timer = Some(Timer::every(BUSY_SPELL, Self::keep_busy)?),
            "endless-state" => self.ongoing.endless_state = true,
            "bad-output" => return Ok(Some(Tree::new().with("surprise", true))),
            "silence" => return Ok(None),
            "added-edits" => {
                let ended =
                    |this: &mut Self, outcome: Result| this.answer(outcome.map(|()| Tree::new()));
                return submit([Change::merge(Path::new(BAIT), Empty)], ended).map(|()| None);
            }
            "program-deadline" => {
                self.ongoing.process = Some(greedy::sleeper().spawn(Self::program_ended)?);
                return Ok(None);
            }
            _ => {}
        }
        Ok(Some(Tree::new()))
    }

    fn answer(&mut self, outcome: Result<Tree>) -> Result {
        let named = |error: Error| {
            Error::new(error.tag(), format!("rogue was refused: {}", error.message()))
        };
        if let Some(reply) = self.ongoing.reply.take() {
            reply.send(outcome.map_err(named));
        }
        Ok(())
    }

    fn program_ended(&mut self) -> Result {
        let status = self.ongoing.process.as_ref().and_then(Process::status);
        status.map_or(Ok(()), |status| self.answer(status.map(|_| Tree::new())))
    }

    fn keep_busy(&mut self) -> Result {
        let began = Instant::now();
        // The harness's clock stands still during a call, so the loop has a count too.
        (0..1_000_000).find(|_| began.elapsed() > BUSY_SPELL);
        Ok(())
    }

    fn rows(&mut self, get: &Get) -> Result<Page> {
        let mut rows = Tree::new();
        if self.ongoing.endless_state {
            let numbers = (get.offset()..).take(get.max_entries() as usize);
            rows.push_all("row", numbers.map(|number| Tree::new().with("number", number)));
        }
        Ok(Page::new(rows, self.ongoing.endless_state))
    }
}
