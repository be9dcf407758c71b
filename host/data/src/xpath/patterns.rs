//! `re-match()`, and what it costs.

use compact_str::CompactString;
use rustc_hash::FxHashMap;
use wasil_yang::pattern::Pattern;

use super::evaluate::Frame;
use super::{EvaluationResult, Exhausted, VisibleData};

const STEPS_TO_COMPILE_ANY_PATTERN: usize = 2_000;
const STEPS_TO_COMPILE_ONE_PART: usize = 40;
/// How many times a byte of the text may meet a part of the pattern for one step.
const MEETINGS_PER_STEP: usize = 64;
/// The longest source that may count as one simple repetition.
const SHORT_SOURCE: usize = 256;
/// Beyond both so many bytes and so many meetings, a match stops when its payer does.
const LONG_TEXT: usize = 16 << 10;
const LONG_MATCH: usize = 20_000_000;
/// What such a match reports as it goes, so that the payer is asked.
const STEPS_PER_LOOK: usize = 64;

/// By their source, and by whether they were compiled for ASCII texts, which is done separately.
/// A malformed pattern is `None`, and matches nothing.
pub(super) type PaidPatterns = FxHashMap<(CompactString, bool), Option<PaidPattern>>;

/// A pattern whose compiling an evaluator has been charged for.
pub(super) struct PaidPattern {
    pattern: Pattern,
    /// How many of its parts one byte may meet.
    parts_per_byte: usize,
}

impl Frame<'_> {
    /// A module keeps its literal patterns compiled, but each evaluator pays for them again, so that
    /// the steps do not depend on what ran before.
    pub(super) fn re_match(&self, text: &str, source: CompactString) -> EvaluationResult<bool> {
        let mut patterns = self.tree.patterns.borrow_mut();
        let key = (source, text.is_ascii());
        if !patterns.contains_key(&key) {
            let paid = self.pay_for_compiling(&key.0, key.1)?;
            patterns.insert(key.clone(), paid);
        }
        let Some(Some(paid)) = patterns.get(&key) else { return Ok(false) };
        self.tree.spend(text.len().saturating_mul(paid.parts_per_byte) / MEETINGS_PER_STEP)?;
        let is_from_module = !matches!(self.tree.visible, VisibleData::View(_));
        let kept = self.xpath.pattern(&key.0).filter(|_| is_from_module);
        if kept.is_some_and(|pattern| !pattern.can_afford(text)) {
            return Err(Exhausted);
        }
        if text.len() > LONG_TEXT && text.len().saturating_mul(paid.parts_per_byte) > LONG_MATCH {
            let is_wanted = || crate::meter::spend(STEPS_PER_LOOK).is_ok();
            return paid.pattern.is_match_while(text, is_wanted).ok_or(Exhausted);
        }
        Ok(kept.unwrap_or(&paid.pattern).is_match(text))
    }

    fn pay_for_compiling(
        &self,
        source: &str,
        is_for_ascii: bool,
    ) -> EvaluationResult<Option<PaidPattern>> {
        self.tree.spend(source.len())?;
        let Ok(pattern) = Pattern::new(source) else { return Ok(None) };
        let smaller = is_for_ascii.then(|| Pattern::new(&without_categories(source)).ok());
        let parts = smaller.flatten().as_ref().unwrap_or(&pattern).size() as usize;
        self.tree.spend(STEPS_TO_COMPILE_ANY_PATTERN + parts * STEPS_TO_COMPILE_ONE_PART)?;
        // One repeated character or class, as in `.{1,65535}`, has few ways to match.
        let choices = source.matches(['?', '*', '+', '{', '(', '|']).count();
        let is_simple = source.len() <= SHORT_SOURCE && choices <= 1;
        let parts_per_byte = if is_simple { parts.min(source.len()) } else { parts };
        Ok(Some(PaidPattern { pattern, parts_per_byte }))
    }
}

/// A pattern of the size that `source` has for ASCII texts, where a class such as `\d` or `\p{L}`
/// is no larger than one character.
fn without_categories(source: &str) -> String {
    let mut plain = String::new();
    let mut characters = source.chars();
    while let Some(character) = characters.next() {
        plain.push(character);
        if character == '\\' {
            let escaped = characters.next();
            if matches!(escaped, Some('p' | 'P')) {
                characters.find(|&it| it == '}');
            }
            plain.push('n');
        }
    }
    plain
}
