//! Matching a long text in a way that can be broken off.

use regex_automata::hybrid::dfa::DFA;
use regex_automata::util::syntax;
use regex_automata::{Anchored, Input};

use super::{Alphabet, Pattern, REGEX_NEST_LIMIT, translate};

/// How many bytes are matched between two questions to the caller.
const BYTES_PER_QUESTION: usize = 1024;

impl Pattern {
    /// Like [`is_match`](Self::is_match), and `None` as soon as `may_go_on` says no. It compiles
    /// the pattern anew, so it is for texts that take far longer to match than that.
    pub fn is_match_while(&self, text: &str, mut may_go_on: impl FnMut() -> bool) -> Option<bool> {
        let alphabet = if text.is_ascii() { Alphabet::Ascii } else { Alphabet::Unicode };
        let regex = translate::translate(&self.source, alphabet).ok()?.regex;
        let automaton = DFA::builder()
            .configure(DFA::config().skip_cache_capacity_check(true))
            .syntax(syntax::Config::new().nest_limit(REGEX_NEST_LIMIT))
            .build(&regex)
            .ok()?;
        let (mut cache, input) =
            (automaton.create_cache(), Input::new(text).anchored(Anchored::Yes));
        let mut state = automaton.start_state_forward(&mut cache, &input).ok()?;
        for bytes in text.as_bytes().chunks(BYTES_PER_QUESTION) {
            if state.is_dead() {
                return Some(false);
            }
            may_go_on().then_some(())?;
            for &byte in bytes {
                state = automaton.next_state(&mut cache, state, byte).ok()?;
            }
        }
        Some(automaton.next_eoi_state(&mut cache, state).ok()?.is_match())
    }
}
