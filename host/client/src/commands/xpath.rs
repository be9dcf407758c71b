//! The XPath of `xget`, which needs no quotes and so may be many words.

use std::collections::BTreeSet;

use wasil_data::xml::push_attribute;
use wasil_yang::Schema;

use crate::error::{Error, Result};
use crate::parameters::Parameters;
use crate::redirection::{FILTER, Stage};
use crate::values;
use crate::words::Word;

pub(super) struct XPathFilter {
    /// The `xmlns` attributes for its prefixes.
    pub declarations: String,
    pub select: String,
}

impl XPathFilter {
    pub fn new(schema: &Schema, mut parameters: Parameters) -> Result<Self> {
        let mut parts = Vec::from_iter(parameters.named("select").map(|word| word.value));
        parts.extend(std::iter::from_fn(|| parameters.take(|_| true)).map(|word| word.whole()));
        let select = parts.join(" ");
        if select.is_empty() {
            return Err(Error::usage("the command needs an XPath, such as //hostname"));
        }
        let is_in_name = |c: char| c.is_alphanumeric() || "-_.".contains(c);
        let before_colons = select.rsplit(':').skip(1);
        let prefixes: BTreeSet<_> =
            before_colons.filter_map(|it| it.rsplit(|c| !is_in_name(c)).next()).collect();

        let mut declarations = String::new();
        for prefix in prefixes {
            if let Some(module) = values::module(schema, prefix) {
                push_attribute(&mut declarations, "xmlns", prefix, &module.namespace);
            }
        }
        Ok(Self { declarations, select })
    }
}

/// Whether the `|` or `>` at `index` cannot belong to the XPath. A filter must select nodes (RFC 6241
/// section 8.9.1), so it has no comparison outside of brackets and parentheses.
pub(super) fn ends_before(schema: &Schema, words: &[Word], index: usize) -> bool {
    let Some(Stage { mark, words: after }) = Stage::all(&words[index..]).next() else {
        return false;
    };
    match (mark, &after[..]) {
        ("|", [name, _, ..]) => name == FILTER && schema.root().children_named(name).count() == 0,
        ("|", _) => false,
        // Whoever compares with a number is told so by the server, and gets no file of that name.
        (_, [file]) if file.starts_with('=') || file.parse::<f64>().is_ok() => false,
        (_, [_]) => !is_in_parentheses(&words[..index]),
        _ => false,
    }
}

fn is_in_parentheses(before: &[Word]) -> bool {
    let text: String = before.iter().map(Word::whole).collect();
    let outside_quotes = || text.split(['\'', '"']).step_by(2);
    let count = |mark| outside_quotes().map(|piece| piece.matches(mark).count()).sum::<usize>();
    count('(') > count(')')
}
