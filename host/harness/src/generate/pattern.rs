//! Texts that match a pattern.

use fastrand::Rng;
use regex_syntax::hir::{Class, Hir, HirKind};
use wasil_yang::pattern::Pattern;

/// A text that is likely to match, with up to `stretch` more than the least of each repetition.
pub(super) fn sample(pattern: &Pattern, stretch: u32, rng: &mut Rng) -> Option<String> {
    let hir =
        regex_syntax::ParserBuilder::new().nest_limit(512).build().parse(&pattern.ascii_regex()?);
    let mut text = String::new();
    append(&hir.ok()?, stretch, rng, &mut text)?;
    Some(text)
}

fn append(hir: &Hir, stretch: u32, rng: &mut Rng, text: &mut String) -> Option<()> {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => {}
        HirKind::Literal(literal) => text.push_str(str::from_utf8(&literal.0).ok()?),
        HirKind::Class(Class::Bytes(_)) => return None,
        HirKind::Class(Class::Unicode(class)) => {
            let is_in =
                |it: &char| class.iter().any(|range| (range.start()..=range.end()).contains(it));
            let printable: Vec<_> = (' '..='~').filter(is_in).collect();
            text.push(rng.choice(printable).or(class.iter().next().map(|range| range.end()))?);
        }
        HirKind::Repetition(repetition) => {
            let most =
                repetition.min.saturating_add(stretch).min(repetition.max.unwrap_or(u32::MAX));
            // Halved on the way down, or nested repetitions would multiply.
            for _ in 0..rng.u32(repetition.min..=most) {
                append(&repetition.sub, stretch / 2, rng, text)?;
            }
        }
        HirKind::Capture(group) => append(&group.sub, stretch, rng, text)?,
        HirKind::Concat(parts) => parts.iter().try_for_each(|it| append(it, stretch, rng, text))?,
        HirKind::Alternation(options) => append(rng.choice(options)?, stretch, rng, text)?,
    }
    Some(())
}
