//! Any text is refused, or is evaluated within its budget, and selects nothing outside its footprint.
#![no_main]

use wasil_data::{View, WithDefaults, xpath};
use wasil_fuzz::{SCHEMA, SHOP};
use wasil_yang::xpath::XPath;

const MAX_STEPS: u64 = 50_000;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let shop = SCHEMA.module_by_name("shop").map(|module| module.id);
    let expression =
        match XPath::parse(text, &|prefix: Option<&str>| shop.filter(|_| prefix == Some("s"))) {
            Ok(expression) => expression,
            Err(error) => return assert!(text.is_char_boundary(error.offset)),
        };
    let view = View { defaults: WithDefaults::ReportAll, ..View::new(&SCHEMA) };
    let Ok(selected) = xpath::select(&view, &SHOP, &expression, MAX_STEPS) else {
        return drop(xpath::text(&view, &SHOP, &expression, MAX_STEPS));
    };
    if let Some(footprint) = xpath::footprint(&SCHEMA, &expression) {
        let mut leaves = selected.iter().filter(|at| at.value().is_some()).filter_map(|at| at.id());
        assert!(leaves.all(|leaf| footprint.contains(&leaf)));
    }
    view.gather(selected);
});
