//! Paths to data nodes, and the templates that generated code makes them from.

use std::fmt;
use std::marker::PhantomData;

use crate::{Tree, Value};

/// The path of one data node that holds a `T`, as RFC 7951 section 6.11 writes it.
///
/// Generated constants make typed ones. Text converts to an untyped one.
pub struct Path<T = Tree> {
    text: String,
    content: PhantomData<fn() -> T>,
}

impl<T> Path<T> {
    /// A path such as `/ietf-interfaces:interfaces/interface[name='eth0']`. The server checks it
    /// when it is used.
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), content: PhantomData }
    }

    /// Selects a list entry by one more key, or with the name `.` a leaf-list entry.
    #[must_use]
    pub fn with_key(mut self, name: &str, value: impl fmt::Display) -> Self {
        let value = value.to_string();
        // A literal cannot hold both kinds of quote. Doubled, one can at least never end it early.
        let predicate = if value.contains('\'') {
            format!("[{name}=\"{}\"]", value.replace('"', "\"\""))
        } else {
            format!("[{name}='{value}']")
        };
        self.text.push_str(&predicate);
        self
    }

    /// The path of a child, or with slashes of a descendant.
    pub fn join<U>(&self, name: &str) -> Path<U> {
        Path::new(format!("{}/{name}", self.text.trim_end_matches('/')))
    }

    /// The text.
    pub fn as_str(&self) -> &str {
        &self.text
    }
}

impl<T> Clone for Path<T> {
    fn clone(&self) -> Self {
        Self::new(self.text.clone())
    }
}

impl<T> PartialEq for Path<T> {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl<T> Eq for Path<T> {}

impl<T> fmt::Debug for Path<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.text, f)
    }
}

impl<T> fmt::Display for Path<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl<T> From<&Path<T>> for Path<T> {
    fn from(path: &Path<T>) -> Self {
        path.clone()
    }
}

impl From<&str> for Path {
    fn from(text: &str) -> Self {
        Self::new(text)
    }
}

impl From<String> for Path {
    fn from(text: String) -> Self {
        Self::new(text)
    }
}

/// A schema path with the names of the keys, as in `/m:ports/port[slot][id]/mtu`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Template(pub &'static str);

impl Template {
    pub fn schema_path(self) -> String {
        self.0.split(['[', ']']).step_by(2).collect()
    }

    pub fn fill<T>(self, keys: Vec<Value>) -> Path<T> {
        let mut keys = keys.into_iter();
        let mut path = Path::new("");
        for (index, part) in self.0.split(['[', ']']).enumerate() {
            if index % 2 == 0 {
                path.text.push_str(part);
            } else if let Some(value) = keys.next() {
                path = path.with_key(part, value);
            }
        }
        path
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    const PORT: Template = Template("/m:slots/slot[id]/n:port[kind][name]");

    #[test]
    fn a_template_knows_its_schema_node() {
        assert_eq!(PORT.schema_path(), "/m:slots/slot/n:port");
    }

    #[rstest]
    #[case("eth0/1]", "'eth0/1]'")]
    #[case("it's", r#""it's""#)]
    #[case(r#"a'"]/x["#, r#""a'""]/x[""#)]
    fn a_key_stays_inside_its_quotes(#[case] name: &str, #[case] literal: &str) {
        let keys = vec![Value::Unsigned(1), Value::Empty, Value::Text(name.into())];
        let expected = format!("/m:slots/slot[id='1']/n:port[kind=''][name={literal}]");
        assert_eq!(PORT.fill::<Tree>(keys).as_str(), expected);
    }
}
