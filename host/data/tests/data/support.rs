use std::sync::{Arc, LazyLock};

use wasil_data::{Parser, Path, RpcError, Style, Tree, ns, xml};
use wasil_yang::Schema;

pub const MODULES: [&str; 4] = [
    include_str!("shop.yang"),
    // It has the shop's prefix on purpose.
    "module annex { yang-version 1.1; namespace urn:annex; prefix s; import shop { prefix shop; }
       identity green { base shop:colour; }
       augment /shop:shop { leaf name { type string; } leaf wing { type string; } } }",
    "module yuma-ncx { namespace urn:ncx; prefix ncx; extension password; }",
    "module ietf-yang-metadata { namespace urn:md; prefix md;
       extension annotation { argument name; } }",
];

pub fn schema() -> &'static Schema {
    static SCHEMA: LazyLock<Arc<Schema>> = LazyLock::new(|| wasil_yang::compile(&MODULES).unwrap());
    &SCHEMA
}

pub fn parser() -> Parser<'static> {
    Parser::new(schema())
}

pub fn path(text: &str) -> Path {
    Path::parse(schema(), text).unwrap()
}

/// Writes out the tests' shorthand: `</>` closes an element, and `@create` is an operation.
pub fn expand(short: &str) -> String {
    let mut text = short.to_owned();
    for operation in ["merge", "replace", "create", "delete", "remove"] {
        text = text.replace(&format!("@{operation}"), &format!("nc:operation='{operation}'"));
    }
    let mut open = Vec::new();
    let pieces = text.split_inclusive('>').map(|piece| match piece.rsplit_once('<') {
        Some((before, "/>")) => format!("{before}</{}>", open.pop().unwrap()),
        Some((_, tag)) if !tag.ends_with("/>") => {
            open.push(tag.split([' ', '>']).next().unwrap());
            piece.to_owned()
        }
        _ => piece.to_owned(),
    });
    pieces.collect()
}

/// A `<shop>` with this content, in shorthand.
pub fn shop_xml(content: &str) -> String {
    format!(
        "<shop xmlns='urn:shop' xmlns:s='urn:shop' xmlns:x='urn:annex' xmlns:nc='{}' \
         xmlns:yang='{}' xmlns:wd='{}'>{}</shop>",
        ns::NETCONF,
        ns::YANG,
        ns::DEFAULT,
        expand(content)
    )
}

pub fn shop(content: &str) -> Tree {
    parser().xml(&shop_xml(content)).unwrap().strict().unwrap()
}

pub fn show(tree: &Tree) -> String {
    xml::to_string(schema(), tree, Style::EXACT)
}

#[track_caller]
pub fn assert_shop(tree: &Tree, content: &str) {
    assert_eq!(show(tree), show(&shop(content)));
}

/// An error's tag and path.
pub fn brief(error: &RpcError) -> String {
    let path = error.path.as_ref().map_or("/", |path| &path.text);
    format!("{} {}", error.tag, path.trim_start_matches("/shop:shop/"))
}
