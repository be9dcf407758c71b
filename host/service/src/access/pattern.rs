//! The `path` of a rule: an instance identifier whose keys are optional (RFC 8341 section 3.5.2).

use itertools::Itertools;
use wasil_yang::value::{Context, Encoding, Prefixes, Value};
use wasil_yang::xpath::{self, Axis, NodeTest, Start, XPath};
use wasil_yang::{ModuleId, Node, NodeId, Schema};

use crate::key_test::key_test;
use crate::select::DeclaredPrefixes;

#[derive(Debug)]
pub(super) struct Pattern(XPath);

/// A key that an instance's path must have.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Condition {
    pub place: KeyPlace,
    pub value: Value,
}

/// Where in a path a key is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct KeyPlace {
    /// Which step of the path.
    pub step: usize,
    /// Which of that step's keys.
    pub key: usize,
}

/// The instances of one schema node that a pattern covers.
#[derive(Clone, Debug, Default)]
pub(super) struct Cover {
    /// In the order of their places, with at most one for each.
    pub conditions: Vec<Condition>,
    /// A predicate tests something other than a key, so fewer instances are meant than are covered.
    pub is_too_wide: bool,
}

impl Pattern {
    /// The error says what is wrong with the path. Names that the schema lacks are no error: their
    /// module may be loaded later.
    pub fn parse(schema: &Schema, path: &Value, user: &str) -> Result<Self, String> {
        let text = match path {
            Value::XPath(xpath) => xpath.as_written().text.as_str(),
            other => other.as_str().unwrap_or_default(),
        };
        let xpath = XPath::parse_with_variables(text, &prefixes(schema, path), &[("USER", user)])
            .map_err(|error| error.message)?;
        let is_plain = |step: &xpath::Step| {
            step.axis == Axis::Child && step.predicates.iter().all(|it| key_test(it).is_some())
        };
        match xpath.as_path() {
            Some(path) if path.start == Start::Root && path.steps.iter().all(is_plain) => {
                Ok(Self(xpath))
            }
            _ => Err("it must go from the root through node names, with no predicates but \
                      [key='value']"
                .to_owned()),
        }
    }

    /// The node in `line`, which goes down from the top level, that the pattern names.
    pub fn named_in(&self, line: &[Node<'_>]) -> Option<NodeId> {
        let steps = &self.0.as_path()?.steps;
        let named = line.get(..steps.len())?;
        let fits = steps.iter().zip(named).all(|(step, &node)| is_named(&step.test, node));
        fits.then(|| named.last().map_or(NodeId::ROOT, |node| node.id()))
    }

    /// Which instances it names of a `line` that it is [named in](Self::named_in), if any.
    pub fn cover(&self, line: &[Node<'_>]) -> Option<Cover> {
        let mut cover = Cover::default();
        for (index, (step, &node)) in self.0.as_path()?.steps.iter().zip(line).enumerate() {
            for test in step.predicates.iter().filter_map(key_test) {
                let Some((key, leaf)) = test.key_of(node) else {
                    cover.is_too_wide = true;
                    continue;
                };
                let context = Context::new(node.schema(), &self.0, Encoding::Xml);
                let value = leaf.ty()?.parse(&test.literal, &context).ok()?;
                cover.conditions.push(Condition { place: KeyPlace { step: index, key }, value });
            }
        }
        cover.conditions.sort();
        cover.conditions.dedup();
        // No key has two values.
        cover
            .conditions
            .iter()
            .map(|it| it.place)
            .tuple_windows()
            .all(|(a, b)| a != b)
            .then_some(cover)
    }
}

fn is_named(test: &NodeTest, node: Node<'_>) -> bool {
    let is_in = |module: &Option<ModuleId>| module.is_none_or(|it| it == node.module_id());
    match test {
        NodeTest::Name { module, name } => name == node.name() && is_in(module),
        NodeTest::Wildcard(module) => is_in(module),
        NodeTest::Node => true,
        NodeTest::Text | NodeTest::Never => false,
    }
}

/// The prefixes that were in scope where the path was written.
fn prefixes<'a>(schema: &'a Schema, path: &'a Value) -> impl Prefixes + 'a {
    let namespace_of = move |prefix: &str| match path {
        Value::XPath(xpath) => xpath.namespace(prefix),
        _ => None,
    };
    DeclaredPrefixes { schema, namespace_of }
}
