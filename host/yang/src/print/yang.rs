//! Writes a file's statements in YANG's own syntax.

use super::{extension_of, prefixes};
use crate::{Format, Keyword, Module, Schema, Source, Statement};

/// A module or submodule of `schema` as YANG. One that was written in YANG keeps its text.
pub fn yang(schema: &Schema, source: &Source) -> String {
    if source.format() == Format::Yang {
        return source.text().to_owned();
    }
    let mut text = String::new();
    write(&mut text, source.root(), &prefixes(schema, source), 0);
    text
}

fn write<'s>(
    text: &mut String,
    statement: Statement<'s>,
    prefixes: &[(&'s str, &'s Module)],
    depth: usize,
) {
    let indent = "  ".repeat(depth);
    let keyword = match extension_of(statement, prefixes) {
        Some((prefix, _, name)) => format!("{prefix}:{name}"),
        None => statement.name().to_owned(),
    };
    text.extend([indent.as_str(), &keyword]);
    match statement.argument() {
        None => {}
        Some(argument) if is_bare(statement.keyword(), argument) => text.extend([" ", argument]),
        Some(argument) if argument.contains('\n') => {
            let indent = format!("{indent}  ");
            text.extend(["\n", &indent, &quote(argument, &indent)]);
        }
        Some(argument) => text.extend([" ", &quote(argument, "")]),
    }
    if statement.children().next().is_none() {
        return text.push_str(";\n");
    }
    text.push_str(" {\n");
    statement.children().for_each(|child| write(text, child, prefixes, depth + 1));
    text.extend([&indent, "}\n"]);
}

fn is_bare(keyword: Keyword, argument: &str) -> bool {
    !argument.is_empty()
        && !keyword.has_element_argument()
        && keyword != Keyword::Namespace
        && argument.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.:".contains(&byte))
}

/// A string whose opening quote is at `indent`.
fn quote(value: &str, indent: &str) -> String {
    if value.contains(['\\', '"']) && !value.contains(['\'', '\n']) {
        return format!("'{value}'");
    }
    let mut quoted = String::from('"');
    let mut characters = value.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '\t' => quoted.push_str("\\t"),
            // A reader strips the spaces before a real line break.
            '\n' if quoted.ends_with(' ') => quoted.push_str("\\n"),
            '\n' if characters.peek() == Some(&'\n') => quoted.push('\n'),
            '\n' => quoted.extend(["\n ", indent]),
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}
