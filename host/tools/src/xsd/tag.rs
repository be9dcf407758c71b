//! The elements of XML Schema's own vocabulary.

use wasil_data::xml::{escape_text, push_attribute};

/// An `xs:` element that is being put together.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Tag {
    name: &'static str,
    attributes: String,
    text: String,
    children: Vec<Tag>,
}

impl Tag {
    pub fn new(name: &'static str) -> Self {
        Self { name, attributes: String::new(), text: String::new(), children: Vec::new() }
    }

    pub fn attribute(mut self, name: &str, value: impl ToString) -> Self {
        push_attribute(&mut self.attributes, "", name, &value.to_string());
        self
    }

    pub fn child(self, child: Self) -> Self {
        self.children([child])
    }

    pub fn children(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    /// Adds a description, which must come before any other child.
    pub fn documented(self, description: Option<&str>) -> Self {
        self.children(description.map(|description| {
            let mut documentation = Self::new("documentation");
            escape_text(&mut documentation.text, description);
            Self::new("annotation").child(documentation)
        }))
    }

    pub fn write(&self, out: &mut String, depth: usize) {
        let Self { name, attributes, text, children } = self;
        let indent = "  ".repeat(depth);
        out.extend([&indent, "<xs:", name, attributes]);
        if children.is_empty() && text.is_empty() {
            return out.push_str("/>\n");
        }
        out.extend([">", text]);
        if !children.is_empty() {
            out.push('\n');
            children.iter().for_each(|child| child.write(out, depth + 1));
            out.push_str(&indent);
        }
        out.extend(["</xs:", name, ">\n"]);
    }
}
