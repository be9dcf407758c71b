//! Any bytes are refused, or give data that survives being written and read again. The same text is
//! tried as an edit and as a filter.
#![no_main]

use wasil_data::xml::{self, Element};
use wasil_data::{Diff, Filter, Operation, Parser, Style, View};
use wasil_fuzz::{SCHEMA, SHOP};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = xml::decode(bytes) else { return };
    let parser = Parser::new(&SCHEMA);
    if let Ok(tree) = parser.xml(&text).and_then(|it| it.or_first_error()) {
        let written = xml::to_string(&SCHEMA, &tree, Style::EXACT);
        assert_eq!(parser.xml(&written).and_then(|it| it.or_first_error()), Ok(tree));
    }
    if let Ok(edit) = parser.edit(&text) {
        let mode = wasil_data::WithDefaults::Explicit;
        let (edited, _) = edit.value.apply_continuing(mode, &SCHEMA, &SHOP, Operation::Merge);
        let replayed = parser.replay(&SHOP, &Diff::new(&SHOP, &edited).to_xml(&SCHEMA));
        assert_eq!(replayed.and_then(|it| it.or_first_error()), Ok(edited));
    }
    if let Ok(element) = Element::parse(&text) {
        assert_eq!(Element::parse(&element.to_string()).as_ref(), Ok(&element));
        if let Ok(filter) = Filter::new(&SCHEMA, &element) {
            filter.apply(&View::new(&SCHEMA), &SHOP);
        }
    }
});
