//! Any YANG or YIN is refused with diagnostics, or gives a schema whose constraints can be checked
//! and whose YIN gives the same nodes.
#![no_main]

use wasil_data::Tree;
use wasil_data::validate::{Checked, Content, Validator};
use wasil_yang::{Diagnostics, ModulePath, ModuleSet, Schema, Source, print};

fn compile(source: &Source) -> Result<std::sync::Arc<Schema>, Diagnostics> {
    Ok(ModuleSet::new(ModulePath::default()).implement(source.clone()).compile()?.schema)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let compiled = Source::parse("input", bytes).and_then(|source| Ok((compile(&source)?, source)));
    let (schema, source) = match compiled {
        Ok(compiled) => compiled,
        Err(faults) => return assert!(!faults.to_string().is_empty()),
    };
    let validator = Validator::new(schema.clone());
    let is_valid = validator.check_full(&Tree::new(), Content::Config).is_ok();
    assert_eq!(validator.check(&Checked::default(), &Tree::new()).is_ok(), is_valid);

    let yin = Source::parse("input.yin", print::yin(&schema, &source)).expect("the YIN parses");
    let paths = |schema: &Schema| schema.nodes().map(|node| node.path()).collect::<Vec<_>>();
    assert_eq!(paths(&compile(&yin).expect("the YIN compiles")), paths(&schema));
});
