//! From the words of a command to the content of a node: an operation's input, or an edit.

use wasil_data::xml::{self, Element};
use wasil_data::{Any, Key, Node as Data, Step, ns};
use wasil_yang::value::{Kind, Value};
use wasil_yang::{Node, NodeKind};

use crate::error::{Error, Result};
use crate::paths::{self, PathWithOptionalKeys};
use crate::values;
use crate::words::Word;

/// The words after a command's name. Each is taken once.
#[derive(Clone)]
pub(crate) struct Parameters(Vec<Word>);

impl Parameters {
    pub fn new(words: &[Word]) -> Self {
        Self(words.to_vec())
    }

    pub fn first(&self) -> Option<&Word> {
        self.0.first()
    }

    /// The first `name=value`.
    pub fn named(&mut self, name: &str) -> Option<Word> {
        self.take(|word| word.name.as_deref() == Some(name))
    }

    /// The first word that has no name.
    pub fn bare(&mut self) -> Option<Word> {
        self.take(|word| word.name.is_none())
    }

    /// A command's main parameter, whose name may be left out.
    pub fn main(&mut self, name: &str) -> Option<String> {
        self.named(name).or_else(|| self.bare()).map(|word| word.value)
    }

    pub fn take(&mut self, is_wanted: impl Fn(&Word) -> bool) -> Option<Word> {
        Some(self.0.remove(self.0.iter().position(is_wanted)?))
    }

    pub fn push(&mut self, word: Word) {
        self.0.push(word);
    }

    /// Whether each `name=value` that is left names something below `parent`.
    pub fn are_all_below(&self, parent: Node<'_>) -> bool {
        let mut names = self.0.iter().filter_map(|word| word.name.as_deref());
        names.all(|name| PathWithOptionalKeys::readings(parent, name).is_ok())
    }

    /// A parameter that is one of a few words.
    pub fn one_of(&mut self, name: &str, known: &[&'static str]) -> Result<Option<&'static str>> {
        self.named(name).map(|word| one_of(&word.value, known)).transpose()
    }

    /// Gives the lists of a place the keys that they lack, from `key=value` or `list/key=value`.
    pub fn fill_keys(&mut self, place: &mut PathWithOptionalKeys<'_>) -> Result<()> {
        for level in &mut place.levels {
            for key in level.missing_keys().collect::<Vec<_>>() {
                let qualified = self.named(&format!("{}/{}", level.node.name(), key.name()));
                if let Some(word) = qualified.or_else(|| self.named(key.name())) {
                    level.keys.push((key, values::parse(key, &word.value)?));
                }
            }
        }
        Ok(())
    }

    /// Fails if a word is left.
    pub fn finish(self) -> Result<()> {
        let Some(word) = self.0.first() else { return Ok(()) };
        let name = word.name.as_ref().unwrap_or(&word.value);
        Err(Error::usage(format!("`{name}` is not a parameter of this command")))
    }

    /// Adds all that is left to `content`, as children of `parent`.
    pub fn into_children(self, parent: Node<'_>, mut content: Data) -> Result<Data> {
        let (named, bare): (Vec<_>, Vec<_>) =
            self.0.into_iter().partition(|word| word.name.is_some());
        for word in &named {
            let place =
                PathWithOptionalKeys::parse(parent, word.name.as_deref().unwrap_or_default())?;
            set(&mut content, place, Some(word))?;
        }
        for word in &bare {
            match PathWithOptionalKeys::parse(parent, &word.value) {
                Ok(place) if !word.is_quoted && needs_no_value(&place) => {
                    set(&mut content, place, None)?
                }
                unnamed => match default_parameter(parent, &content) {
                    Some(child) => set(
                        &mut content,
                        PathWithOptionalKeys::parse(parent, &paths::name_of(child))?,
                        Some(word),
                    )?,
                    None => {
                        let message = format!("write `{}` as name=value", unnamed?.node().name());
                        return Err(Error::usage(message));
                    }
                },
            }
        }
        Ok(content)
    }
}

pub(crate) fn one_of(text: &str, known: &[&'static str]) -> Result<&'static str> {
    let found = known.iter().copied().find(|it| *it == text);
    found.ok_or_else(|| Error::usage(format!("`{text}` is not one of: {}", known.join(", "))))
}

/// A word's value or, for `@FILE`, the file's text.
pub(crate) fn text_of(word: &Word) -> Result<String> {
    match file_of(word) {
        Some(file) => read_file(file.as_ref()),
        None => Ok(word.value.clone()),
    }
}

pub(crate) fn file_of(word: &Word) -> Option<&str> {
    word.value.strip_prefix('@').filter(|_| !word.is_quoted)
}

pub(crate) fn read_file(file: &std::path::Path) -> Result<String> {
    let bytes =
        std::fs::read(file).map_err(|cause| Error::File { file: file.to_owned(), cause })?;
    Ok(wasil_yang::decode(bytes).text)
}

/// The value of a leaf, a leaf-list, an anydata or an anyxml.
pub(crate) fn terminal(node: Node<'_>, word: Option<&Word>) -> Result<Data> {
    let text = match word {
        Some(word) => text_of(word)?,
        None if is_flag(node) => return Ok(Data::leaf(Value::Empty)),
        None => return Err(Error::usage(format!("`{}` needs a value", node.name()))),
    };
    if node.ty().is_some() {
        return values::parse(node, &text).map(Data::leaf);
    }
    let text = text.trim();
    let declaration = text.strip_prefix("<?xml").and_then(|rest| rest.split_once("?>"));
    let holder =
        Element::parse(&format!("<any>{}</any>", declaration.map_or(text, |(_, rest)| rest)))
            .map_err(|error| Error::usage(format!("{}: {}", node.name(), error.message)))?;
    // A file often has the parameter's own element around its content.
    let wrapper = match holder.children().collect::<Vec<_>>()[..] {
        [only] if only.name == node.name() => Some(only.clone()),
        // As `sget-config format=xml` prints it.
        [only] if node.name() == "config" && only.is(ns::NETCONF, "data") => Some(only.clone()),
        _ => None,
    };
    Ok(Data::any(Any::from_element(wrapper.unwrap_or(holder))))
}

/// The children of an operation's input, as XML.
pub(crate) fn input(operation: Node<'_>, parameters: Parameters) -> Result<String> {
    let Some(input) = operation.input() else { return parameters.finish().map(|()| String::new()) };
    let content = parameters.into_children(input, Data::new())?;
    let is_missing = |it: &Node<'_>| {
        it.kind().is_data()
            && it.is_mandatory_node()
            && it.whens().is_empty()
            && content.child(it.id()).is_none()
    };
    if let Some(missing) = input.children().find(is_missing) {
        return Err(Error::usage(format!("{} needs {}=", operation.name(), missing.name())));
    }
    Ok(xml::to_string(operation.schema(), &content, wasil_data::Style::EXACT))
}

fn is_flag(node: Node<'_>) -> bool {
    node.ty().is_some_and(|ty| ty.kind == Kind::Empty)
}

fn needs_no_value(place: &PathWithOptionalKeys<'_>) -> bool {
    let node = place.node();
    place.levels.last().is_some_and(|it| is_flag(node) || node.is_presence() || !it.keys.is_empty())
}

/// The child that a value with no name is for: Yuma's `default-parm`, or the first that is
/// mandatory and not given yet, or the only one.
pub(crate) fn default_parameter<'s>(parent: Node<'s>, given: &Data) -> Option<Node<'s>> {
    let marked = parent.extension("yuma-ncx", "default-parm").and_then(|it| it.argument());
    let marked = marked.and_then(|name| parent.children_named(name).next());
    let mandatory = parent.children().filter(|it| it.kind().is_data() && it.is_mandatory_node());
    let only = parent.data_children().next().filter(|_| parent.data_children().count() == 1);
    let is_open = |it: &Node<'_>| it.kind() == NodeKind::LeafList || given.child(it.id()).is_none();
    marked.into_iter().chain(mandatory).chain(only).find(is_open)
}

fn set(
    content: &mut Data,
    mut place: PathWithOptionalKeys<'_>,
    mut word: Option<&Word>,
) -> Result<()> {
    // `source=running` chooses a child, and `server=a` an entry.
    if let (NodeKind::Container | NodeKind::List, Some(chosen)) = (place.node().kind(), word) {
        let node = place.node();
        match (place.levels.last_mut(), node.keys().next()) {
            (Some(level), Some(key)) => {
                level.keys = vec![(key, values::parse(key, &chosen.value)?)]
            }
            _ => place.levels.extend(PathWithOptionalKeys::parse(node, &chosen.value)?.levels),
        }
        word = None;
    }
    let (node, mut path) = (place.node(), place.path()?);
    let Some((mut step, level)) = path.pop().zip(place.levels.last()) else {
        return Err(Error::usage("a parameter needs a name before its ="));
    };
    let data = match node.kind() {
        NodeKind::Container | NodeKind::List => {
            step.key = level.key()?;
            path.push(step.clone());
            if content.get(&path).is_none() {
                content.set(node.schema(), &path, Data::stub(node.schema(), &step));
            }
            return Ok(());
        }
        NodeKind::LeafList if step.key.is_some() => Data::stub(node.schema(), &step),
        kind if kind.is_data() => terminal(node, word)?,
        kind => return Err(Error::usage(format!("`{}` is not data but: {kind}", node.name()))),
    };
    if node.kind() == NodeKind::LeafList {
        step = Step { key: data.value().cloned().map(Key::from), ..step };
    }
    path.push(step);
    if content.get(&path).is_some() {
        return Err(Error::usage(format!("`{}` is given twice", node.name())));
    }
    content.set(node.schema(), &path, data);
    Ok(())
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("open hours=8", "<hours>8</hours>")]
    #[case("open quietly 8", "<hours>8</hours><quietly/>")]
    #[case(
        "open door='<a>' door=b --hours=8",
        "<hours>8</hours><door>&lt;a&gt;</door><door>b</door>"
    )]
    #[case("open", "open needs hours=")]
    #[case("open hours=300", "hours: \"300\" is not in the range 0..255")]
    #[case("open 1 hour=2", "open has no parameter `hour`; did you mean `hours`?")]
    #[case("open hours=1 hours=2", "`hours` is given twice")]
    #[case("open 1 door", "write `door` as name=value")]
    #[case("count-till '@1'", "<code>@1</code>")]
    fn inputs(#[case] line: &str, #[case] expected: &str) {
        let schema = crate::test_schema();
        let words = crate::words::split(line).unwrap().remove(0);
        let xml = input(schema.find(&words[0].value).unwrap(), Parameters::new(&words[1..]));
        let outcome = xml.unwrap_or_else(|error| error.to_string());
        assert_eq!(outcome.replace(" xmlns=\"urn:example:shop\"", ""), expected);
    }
}
