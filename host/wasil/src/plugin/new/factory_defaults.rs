//! A module with mandatory top-level nodes loads only if something supplies them.

use std::sync::Arc;

use wasil_data::flat::{self, Extent, Item};
use wasil_data::{Cursor, View};
use wasil_yang::{Module, Schema};

/// The source of `Plugin::factory_defaults` with the smallest valid configuration, or nothing if
/// that is empty.
pub fn method(schema: &Arc<Schema>, modules: &[&Module]) -> String {
    let ids: Vec<_> = modules.iter().map(|module| module.id).collect();
    let mut own = schema.root().children().filter(|node| ids.contains(&node.module_id()));
    if !own.any(|node| node.is_config() && node.is_mandatory_node()) {
        return String::new();
    }
    let Some(config) = wasil_harness::smallest_config(schema, &ids) else {
        eprintln!("warning: the mandatory nodes need values: write them in `factory_defaults`");
        return source("Tree::new()");
    };
    let items = flat::children(&View::new(schema), &Cursor::new(config), Extent::Everything);
    source(&expression(&items))
}

fn source(tree: &str) -> String {
    format!(
        "\n    /// Made-up values for the mandatory nodes. Replace them with the device's own.\n    \
         fn factory_defaults(&mut self) -> Result<Tree> {{\n        Ok({tree})\n    }}\n"
    )
}

/// The server takes text for a value of any type.
fn expression(mut items: &[Item]) -> String {
    let mut tree = String::from("Tree::new()");
    while let Some((item, after)) = items.split_first() {
        let below;
        (below, items) =
            after.split_at(after.iter().take_while(|it| it.depth > item.depth).count());
        let content = match &item.value {
            Some(value) => format!("{:?}", value.to_string()),
            None => expression(below),
        };
        tree += &format!(".with({:?}, {content})", item.name);
    }
    tree
}
