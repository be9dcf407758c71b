//! The text being written: a tree of Rust modules, and the items in them.

use std::collections::BTreeMap;

const INDENT: &str = "    ";

/// The way from the plugin's crate to a Rust module, starting with `yang`.
pub type ModulePath = Vec<String>;

pub fn root() -> ModulePath {
    vec!["yang".to_owned()]
}

/// A type or a constant. Without a module, it is one that is written the same everywhere.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Item {
    pub module: ModulePath,
    pub name: String,
}

impl Item {
    pub fn global(name: &str) -> Self {
        Self { module: Vec::new(), name: name.to_owned() }
    }

    /// How code in the module `from` writes it.
    pub fn seen_from(&self, from: &[String]) -> String {
        if self.module.is_empty() {
            return self.name.clone();
        }
        let shared = self.module.iter().zip(from).take_while(|(a, b)| a == b).count();
        let up = "super::".repeat(from.len() - shared);
        let down: String = self.module[shared..].iter().map(|name| format!("{name}::")).collect();
        format!("{up}{down}{}", self.name)
    }
}

#[derive(Debug, Default)]
pub struct Code {
    items: Vec<String>,
    modules: BTreeMap<String, Code>,
}

impl Code {
    pub fn add(&mut self, module: &[String], item: String) {
        let below_root = module.iter().skip(1);
        let code =
            below_root.fold(self, |code, name| code.modules.entry(name.clone()).or_default());
        code.items.push(item);
    }

    pub fn render(&self) -> String {
        let modules = self
            .modules
            .iter()
            .map(|(name, code)| format!("pub mod {name} {{\n{}}}\n", indent(&code.render())));
        self.items.iter().cloned().chain(modules).collect::<Vec<_>>().join("\n")
    }
}

/// Moves each line in by one level, and ends it.
pub fn indent(text: &str) -> String {
    let line = |line: &str| if line.is_empty() { "\n".into() } else { format!("{INDENT}{line}\n") };
    text.lines().map(line).collect()
}

/// A doc comment, with its line ends. Nothing in the text can leave it.
pub fn doc(text: Option<&str>) -> String {
    // rustc refuses a bare carriage return and the characters that change the text's direction.
    let refused =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let line = |line: &str| format!("/// {}", line.replace(refused, " ").trim());
    text.unwrap_or_default()
        .trim()
        .lines()
        .map(|it| line(it).trim_end().to_owned() + "\n")
        .collect()
}
