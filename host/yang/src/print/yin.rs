//! Writes a file's statements as YIN (RFC 7950 section 13).

use super::{extension_of, prefixes};
use crate::syntax::YIN_NAMESPACE;
use crate::{Keyword, Module, Schema, Source, Statement};

/// A module or submodule of `schema` as a YIN document.
pub fn yin(schema: &Schema, source: &Source) -> String {
    let text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    let mut writer = Writer { text, prefixes: prefixes(schema, source) };
    writer.statement(source.root(), 0);
    writer.text
}

struct Writer<'s> {
    text: String,
    prefixes: Vec<(&'s str, &'s Module)>,
}

/// The name under which an argument is written.
enum Argument {
    Attribute(String),
    Element(String),
}

impl<'s> Writer<'s> {
    fn statement(&mut self, statement: Statement<'s>, depth: usize) {
        let indent = "  ".repeat(depth);
        let (name, argument) = self.names(statement);
        let argument = argument.zip(statement.argument());
        self.text.extend([indent.as_str(), "<", &name]);
        if let Some((Argument::Attribute(attribute), value)) = &argument {
            self.text.extend([" ", attribute, "=\"", &escape(value, true), "\""]);
        }
        if depth == 0 {
            self.declare_namespaces(&" ".repeat(name.len() + 2));
        }
        let mut children = statement.children().peekable();
        match &argument {
            Some((Argument::Element(element), value)) => {
                let value = escape(value, false);
                self.text.push_str(&format!(">\n{indent}  <{element}>{value}</{element}>\n"));
            }
            _ if children.peek().is_none() => return self.text.push_str("/>\n"),
            _ => self.text.push_str(">\n"),
        }
        children.for_each(|child| self.statement(child, depth + 1));
        self.text.extend([indent.as_str(), "</", &name, ">\n"]);
    }

    fn declare_namespaces(&mut self, indent: &str) {
        self.text.push_str(&format!("\n{indent}xmlns=\"{YIN_NAMESPACE}\""));
        for (prefix, module) in &self.prefixes {
            let namespace = escape(&module.namespace, true);
            self.text.push_str(&format!("\n{indent}xmlns:{prefix}=\"{namespace}\""));
        }
    }

    fn names(&self, statement: Statement<'s>) -> (String, Option<Argument>) {
        let Some((prefix, module, name)) = extension_of(statement, &self.prefixes) else {
            let keyword = statement.keyword();
            let form = if keyword.has_element_argument() {
                Argument::Element
            } else {
                Argument::Attribute
            };
            return (
                statement.name().to_owned(),
                keyword.argument_name().map(Into::into).map(form),
            );
        };
        let mut defined = module.sources().iter().flat_map(|it| it.root().all(Keyword::Extension));
        let argument =
            defined.find(|it| it.text() == name).and_then(|it| it.find(Keyword::Argument));
        let argument = argument.map(|argument| match argument.value_of(Keyword::YinElement) {
            Some("true") => Argument::Element(format!("{prefix}:{}", argument.text())),
            _ => Argument::Attribute(argument.text().to_owned()),
        });
        (format!("{prefix}:{name}"), argument)
    }
}

fn escape(value: &str, is_attribute: bool) -> String {
    let mut escaped = String::with_capacity(value.len());
    for character in value.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' if is_attribute => escaped.push_str("&quot;"),
            '\n' if is_attribute => escaped.push_str("&#10;"),
            '\t' if is_attribute => escaped.push_str("&#9;"),
            '\n' | '\t' => escaped.push(character),
            // YANG 1.0 lets pass what XML cannot hold.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}
