//! The `path` of a rule: an instance identifier whose keys are optional (RFC 8341 section 3.5.2).

use wasil_data::Step;
use wasil_yang::value::{Context, Encoding, Prefixes, Value};
use wasil_yang::xpath::{self, Axis, NodeTest, Start, XPath};
use wasil_yang::{ModuleId, Node, Schema};

use crate::key_test::key_test;
use crate::select::DeclaredPrefixes;

#[derive(Debug)]
pub(super) struct Pattern(XPath);

/// A key that an instance's path must have.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Condition {
    /// Which step of the path.
    step: usize,
    /// Which of that step's keys.
    key: usize,
    value: Value,
}

/// The instances of one schema node that a pattern covers.
#[derive(Clone, Debug, Default)]
pub(super) struct Cover {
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

    /// Which instances of `node` are at or below what the pattern names. None if none are.
    pub fn cover(&self, node: Node<'_>) -> Option<Cover> {
        let line: Vec<_> = std::iter::successors(Some(node), |it| it.data_parent()).collect();
        let mut line = line.into_iter().rev().skip(1);
        let mut cover = Cover::default();
        for (index, step) in self.0.as_path()?.steps.iter().enumerate() {
            let node = line.next().filter(|&node| is_named(&step.test, node))?;
            for test in step.predicates.iter().filter_map(key_test) {
                let Some((key, leaf)) = test.key_of(node) else {
                    cover.is_too_wide = true;
                    continue;
                };
                let context = Context::new(node.schema(), &self.0, Encoding::Xml);
                let value = leaf.ty()?.parse(&test.literal, &context).ok()?;
                cover.conditions.push(Condition { step: index, key, value });
            }
        }
        Some(cover)
    }
}

impl Condition {
    /// None if `path` stops short of the key.
    pub fn holds(&self, path: &[Step]) -> Option<bool> {
        Some(*path.get(self.step)?.key.as_ref()?.get(self.key)? == self.value)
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
