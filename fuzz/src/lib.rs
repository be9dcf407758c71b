//! The schema and the data that the targets for XPath and XML work on.

use std::sync::{Arc, LazyLock};

use wasil_data::{Parser, Tree};
use wasil_yang::Schema;

const MODULES: [&str; 3] = [
    include_str!("../../host/data/tests/data/shop.yang"),
    "module yuma-ncx { namespace urn:ncx; prefix ncx; extension password; }",
    "module ietf-yang-metadata { namespace urn:md; prefix md; extension annotation { argument name; } }",
];

pub static SCHEMA: LazyLock<Arc<Schema>> =
    LazyLock::new(|| wasil_yang::compile(&MODULES).expect("the modules compile"));

pub static SHOP: LazyLock<Tree> = LazyLock::new(|| {
    let parsed = Parser::new(&SCHEMA).xml(include_str!("../seeds/xml/shop.xml"));
    parsed.and_then(|it| it.or_first_error()).expect("the data fits")
});
