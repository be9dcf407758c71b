//! XML Schema's named character classes, in `regex` syntax.

use std::sync::LazyLock;

use unicode_blocks::{UnicodeBlock, find_unicode_block};

/// A class that no character is in.
pub(super) const NOTHING: &str = r"[^\s\S]";

const NAME_START: &str = concat!(
    r":A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}",
    r"\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}",
    r"\x{10000}-\x{EFFFF}",
);
const NAME_REST: &str = r"\-.0-9\xB7\x{300}-\x{36F}\x{203F}\x{2040}";

const CATEGORIES: [&str; 36] = [
    "L", "Lu", "Ll", "Lt", "Lm", "Lo", "M", "Mn", "Mc", "Me", "N", "Nd", "Nl", "No", "P", "Pc",
    "Pd", "Ps", "Pe", "Pi", "Pf", "Po", "Z", "Zs", "Zl", "Zp", "S", "Sm", "Sc", "Sk", "So", "C",
    "Cc", "Cf", "Co", "Cn",
];

/// Unicode has renamed these blocks since XML Schema listed them.
const RENAMED_BLOCKS: [(&str, &str); 3] = [
    ("Greek", "GreekandCoptic"),
    ("CombiningMarksforSymbols", "CombiningDiacriticalMarksforSymbols"),
    ("PrivateUse", "PrivateUseArea"),
];

/// The crate has no list of blocks, but each starts at a multiple of 16.
static BLOCKS: LazyLock<Vec<UnicodeBlock>> = LazyLock::new(|| {
    let starts = (0..=char::MAX.into()).step_by(16).filter_map(char::from_u32);
    let mut blocks: Vec<_> = starts.filter_map(find_unicode_block).collect();
    blocks.dedup_by_key(|block| block.start());
    blocks
});

/// The class of `\s`, `\d`, `\w`, `\i` or `\c`, or of their complements in upper case.
pub(super) fn multi_character(letter: char) -> Option<String> {
    let class = match letter.to_ascii_lowercase() {
        's' => r"[\x20\t\n\r]".into(),
        'd' => r"\p{Nd}".into(),
        'w' => r"[^\p{P}\p{Z}\p{C}]".into(),
        'i' => format!("[{NAME_START}]"),
        'c' => format!("[{NAME_START}{NAME_REST}]"),
        _ => return None,
    };
    Some(if letter.is_ascii_uppercase() { complement(&class) } else { class })
}

/// The class of `\p{name}`.
pub(super) fn property(name: &str) -> Option<String> {
    let Some(block) = name.strip_prefix("Is") else {
        return CATEGORIES.contains(&name).then(|| format!(r"\p{{{name}}}"));
    };
    if matches!(block, "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates") {
        return Some(NOTHING.into());
    }
    let wanted = RENAMED_BLOCKS.iter().find(|(old, _)| *old == block).map_or(block, |(_, new)| new);
    let block =
        BLOCKS.iter().find(|b| b.name().chars().filter(|&c| c != ' ').eq(wanted.chars()))?;
    Some(format!(r"[\x{{{:X}}}-\x{{{:X}}}]", block.start(), block.end()))
}

pub(super) fn complement(class: &str) -> String {
    format!("[^{class}]")
}
