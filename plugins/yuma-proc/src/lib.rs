//! Yuma's `/proc`: the fields of `/proc/cpuinfo` and `/proc/meminfo`.
//!
//! The module names its leaves after the kernel's fields, so the schema says which to report.

use std::fs::read_to_string;

use wasil_sdk::node::Target;
use wasil_sdk::{Plugin, Registrar, Result, Tree, schema};

use yang::proc::MEMINFO;
use yang::proc::cpuinfo::CPU;

wasil_sdk::plugin!(Proc);

struct Proc {
    cpu: Leaves,
    memory: Leaves,
}

impl Plugin for Proc {
    fn init(on: &mut Registrar<Self>) -> Result<Self> {
        on.state_list(CPU.schema_path().as_str(), |this, _| {
            let text = read_to_string("/proc/cpuinfo")?;
            let sections = text.split("\n\n").map(|section| this.cpu.read(section));
            // Some kernels add a section that is about the board.
            Ok(sections.filter(|it| it.root().has_any(&["processor"])).collect::<Vec<_>>())
        })?;
        on.state(MEMINFO.schema_path().as_str(), |this, _| {
            Ok(Some(this.memory.read(&read_to_string("/proc/meminfo")?)))
        })?;
        Ok(Self { cpu: Leaves::of(CPU), memory: Leaves::of(MEMINFO) })
    }
}

/// The name and built-in type of each leaf of a node, keys first.
struct Leaves(Vec<(String, String)>);

impl Leaves {
    fn of(node: impl Target) -> Self {
        let children = schema::find(node).map(|node| node.children()).unwrap_or_default();
        Self(children.iter().filter_map(|leaf| Some((leaf.name(), leaf.base_type()?))).collect())
    }

    /// Reads lines of `FIELD: VALUE`. Kernels differ, so what does not fit a leaf is left out.
    fn read(&self, text: &str) -> Tree {
        let fields: Vec<_> = text
            .lines()
            .filter_map(|line| line.split_once(':'))
            .map(|(field, value)| (field.trim().replace([' ', '(', ')'], "_"), value.trim()))
            .collect();
        let mut tree = Tree::new();
        for (leaf, base_type) in &self.0 {
            let field = fields.iter().find(|(field, _)| field.eq_ignore_ascii_case(leaf));
            if let Some((_, value)) = field.filter(|(_, value)| fits(value, base_type)) {
                tree.push(leaf, *value);
            }
        }
        tree
    }
}

fn fits(value: &str, base_type: &str) -> bool {
    match base_type {
        "uint32" => value.parse::<u32>().is_ok(),
        "decimal64" => value.parse::<f64>().is_ok_and(f64::is_finite),
        "enumeration" => matches!(value, "yes" | "no"),
        _ => !value.is_empty(),
    }
}
