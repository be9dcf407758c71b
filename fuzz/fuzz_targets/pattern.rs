//! A pattern that is accepted also compiles, and its ASCII and Unicode forms agree. The input is a
//! pattern, a line break, and a text.
#![no_main]

use wasil_yang::pattern::Pattern;

/// Larger ones take long to compile, and show nothing new.
const MAX_SIZE: u64 = 1_000;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (source, text) = input.rsplit_once('\n').unwrap_or((input, ""));
    let pattern = match Pattern::new(source) {
        Ok(pattern) if pattern.size() <= MAX_SIZE => pattern,
        Ok(_) => return,
        Err(error) => return assert!(source.is_char_boundary(error.offset)),
    };
    if let Ok(wider) = Pattern::new(&format!("({source})é|!")) {
        assert!(wider.is_match("!"));
        assert_eq!(wider.is_match(&format!("{text}é")), pattern.is_match(text));
    }
});
