//! Paths as people type them: `/interfaces/interface[name=eth0]/enabled`.
//!
//! A name needs its module or prefix only where the whole path is ambiguous, a key needs quotes only
//! where it has odd characters, and keys may be left out.

mod readings;
mod working;

use wasil_data::xml::{escape_text, push_attribute};
use wasil_data::{Key, Path, Step};
use wasil_yang::value::Value;
use wasil_yang::{Node, NodeKind};

use self::readings::owns;
pub(crate) use self::readings::{Readings, children_called};
pub(crate) use self::working::WorkingPath;
use crate::error::{Error, Result};
use crate::values;

/// The steps from some node to one below it. Unlike in a [`Path`], a list may have only some keys.
#[derive(Clone)]
pub(crate) struct PathWithOptionalKeys<'s> {
    start: Node<'s>,
    pub levels: Vec<Level<'s>>,
}

#[derive(Clone)]
pub(crate) struct Level<'s> {
    pub node: Node<'s>,
    /// The keys that were given. A leaf-list is its own key.
    pub keys: Vec<(Node<'s>, Value)>,
}

impl<'s> PathWithOptionalKeys<'s> {
    pub fn parse(start: Node<'s>, text: &str) -> Result<Self> {
        Self::readings(start, text)?.only()
    }

    pub fn readings(start: Node<'s>, text: &str) -> Result<Readings<'s>> {
        Readings::below(Self { start, levels: Vec::new() }, &steps(text))
    }

    /// The path of all instances of a node.
    pub fn of(node: Node<'s>) -> Self {
        let lineage = std::iter::successors(Some(node), |node| node.data_parent());
        let mut levels: Vec<_> = lineage.map(|node| Level { node, keys: Vec::new() }).collect();
        levels.pop();
        levels.reverse();
        Self { start: node.schema().root(), levels }
    }

    pub fn node(&self) -> Node<'s> {
        self.levels.last().map_or(self.start, |level| level.node)
    }

    #[must_use]
    pub fn join(&self, level: Level<'s>) -> Self {
        Self { start: self.start, levels: self.levels.iter().cloned().chain([level]).collect() }
    }

    /// Fails if a list has only some of its keys, or one on the way has none.
    pub fn path(&self) -> Result<Path> {
        let mut path = Path::root();
        for (index, level) in self.levels.iter().enumerate() {
            let is_whole_list = level.keys.is_empty() && index + 1 == self.levels.len();
            let key = if is_whole_list { None } else { level.key()? };
            path.push(Step { id: level.node.id(), key });
        }
        Ok(path)
    }

    /// The elements down this path, each with its keys, and `content` in the last. As the
    /// content of a subtree filter, it selects the path.
    pub fn wrap(&self, content: &str) -> String {
        self.levels.iter().rev().fold(content.to_owned(), |inner, level| match &level.keys[..] {
            [(key, value)] if *key == level.node => element(*key, Some(value), ""),
            keys => {
                let keys: String =
                    keys.iter().map(|(key, value)| element(*key, Some(value), "")).collect();
                element(level.node, None, &(keys + &inner))
            }
        })
    }
}

impl<'s> Level<'s> {
    pub fn missing_keys(&self) -> impl Iterator<Item = Node<'s>> {
        self.node.keys().filter(|key| !self.keys.iter().any(|(given, _)| given == key))
    }

    /// `None` for what is neither a list nor a leaf-list.
    pub fn key(&self) -> Result<Option<Key>> {
        if let Some(key) = self.missing_keys().next() {
            let (list, key) = (self.node.name(), key.name());
            return Err(Error::usage(format!("say which {list}, as in {list}[{key}=...]")));
        }
        let mut keys = self.keys.clone();
        keys.sort_by_key(|(key, _)| key.order());
        Ok((!keys.is_empty()).then(|| keys.into_iter().map(|(_, value)| value).collect()))
    }
}

/// The element of a node, with a value or with other elements in it.
pub(crate) fn element(node: Node<'_>, value: Option<&Value>, content: &str) -> String {
    let mut xml = format!("<{}", node.name());
    push_attribute(&mut xml, "", "xmlns", node.namespace());
    let value = value.map(Value::to_xml);
    for binding in value.iter().flat_map(|value| &value.bindings) {
        push_attribute(&mut xml, "xmlns", &binding.prefix, &binding.namespace);
    }
    xml.push('>');
    value.inspect(|value| escape_text(&mut xml, &value.text));
    xml + content + "</" + node.name() + ">"
}

/// The shortest name that means a node among all its siblings.
pub(crate) fn name_of(node: Node<'_>) -> String {
    let is_enough =
        |parent: Node<'_>| owns(parent, node) || parent.children_named(node.name()).count() == 1;
    match node.data_parent().is_some_and(is_enough) {
        true => node.name().to_owned(),
        false => qualified_name(node),
    }
}

pub(crate) fn qualified_name(node: Node<'_>) -> String {
    format!("{}:{}", node.module().name, node.name())
}

/// Reads `[name=value]...`. With one key, `[value]` is enough.
pub(crate) fn keys<'s>(node: Node<'s>, predicates: &str) -> Result<Vec<(Node<'s>, Value)>> {
    let mut keys: Vec<(Node<'s>, Value)> = Vec::new();
    for predicate in split(predicates, ']').into_iter().filter(|it| !it.trim().is_empty()) {
        let inside = predicate.trim().strip_prefix('[');
        let inside =
            inside.ok_or_else(|| Error::usage(format!("expected [ before `{predicate}`")))?;
        let (name, value) = match split(inside, '=')[..] {
            [name, _, ..] => (Some(name.trim()), inside[name.len() + 1..].trim()),
            _ => (None, inside.trim()),
        };
        let key = match name {
            None | Some(".") if node.kind() == NodeKind::LeafList => Some(node),
            None => node.keys().nth(keys.len()),
            Some(name) => children_called(node, name).into_iter().find(|child| child.is_key()),
        };
        let Some(key) = key.filter(|key| !keys.iter().any(|(given, _)| given == key)) else {
            let names: Vec<_> = node.keys().map(Node::name).collect();
            let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
            return Err(Error::usage(format!(
                "[{inside}] does not fit the keys of {}: {names}",
                node.name()
            )));
        };
        let unquoted =
            ['\'', '"'].into_iter().find_map(|it| value.strip_prefix(it)?.strip_suffix(it));
        keys.push((key, values::parse(key, unquoted.unwrap_or(value))?));
    }
    Ok(keys)
}

/// `[name='value']`.
pub(crate) fn predicate(name: &str, value: &Value) -> String {
    format!("[{name}={}]", literal(value))
}

/// `[value]`, with quotes only if it needs them.
pub(crate) fn short_predicate(value: &Value) -> String {
    let text = value.to_string();
    let is_plain = |character: char| character.is_alphanumeric() || "-_.:/@".contains(character);
    let needs_quotes = text.is_empty() || !text.chars().all(is_plain);
    format!("[{}]", if needs_quotes { literal(value) } else { text })
}

fn literal(value: &Value) -> String {
    let quote = if value.text().contains('\'') { '"' } else { '\'' };
    format!("{quote}{value}{quote}")
}

fn steps(text: &str) -> Vec<&str> {
    split(text, '/').into_iter().filter(|step| !step.is_empty()).collect()
}

/// Splits at each `separator` that is neither in quotes nor in brackets.
pub(crate) fn split(text: &str, separator: char) -> Vec<&str> {
    let (mut quote, mut depth) = (None, 0_usize);
    let is_separator = |character| {
        match (quote, character) {
            (None, '\'' | '"') => quote = Some(character),
            (Some(open), _) if open == character => quote = None,
            (None, '[') => depth += 1,
            (None, ']') => depth = depth.saturating_sub(1),
            _ => {}
        }
        character == separator && quote.is_none() && depth == 0
    };
    text.split(is_separator).collect()
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("/shop/", "/shop:shop")]
    #[case("s:shop/shop:item[tea]/price", "/shop:shop/item[name='tea']/price")]
    #[case("/shop/item[ s:name = \"a/b]='\" ]", "/shop:shop/item[name=\"a/b]='\"]")]
    #[case("/shop/item", "/shop:shop/item")]
    #[case("/shop/queue[.=ann]", "/shop:shop/queue[.='ann']")]
    #[case("/shop/itme", "/shop:shop has no node `itme`; did you mean `item`?")]
    #[case("/shop/item/price", "say which item, as in item[name=...]")]
    #[case("/shop/item[price=1]", "[price=1] does not fit the keys of item: name")]
    #[case("/shop/item[a][b]", "[b] does not fit the keys of item: name")]
    fn paths(#[case] text: &str, #[case] expected: &str) {
        check(&crate::test_schema(), text, expected);
    }

    #[rstest]
    #[case("/site/town", "/north:site/town")]
    #[case("/site/uptime", "/south:site/uptime")]
    #[case("/site/door[1]", "/north:site/door[number='1']")]
    #[case("/site/door[back]", "/south:site/door[side='back']")]
    #[case("/site/south:door", "/south:site/door")]
    #[case("/site/roof", "/north:site/roof")]
    #[case("/site/roof/tiles", "/north:site/roof/tiles")]
    #[case("/site/roof/panels", "/north:site/annex:roof/panels")]
    #[case("/site", "`site` could be north:site or south:site")]
    #[case("/site/door", "`site` could be north:site or south:site")]
    #[case("/site/twon", "/north:site and /south:site have no node `twon`; did you mean `town`?")]
    fn the_rest_of_a_path_decides(#[case] text: &str, #[case] expected: &str) {
        check(&crate::schema_with_namesakes(), text, expected);
    }

    fn check(schema: &wasil_yang::Schema, text: &str, expected: &str) {
        let path = PathWithOptionalKeys::parse(schema.root(), text).and_then(|it| it.path());
        assert_eq!(path.map_or_else(|error| error.to_string(), |it| it.to_text(schema)), expected);
    }
}
