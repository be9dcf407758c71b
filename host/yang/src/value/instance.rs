//! The `instance-identifier` type (RFC 7950 section 9.13, RFC 7951 section 6.11).

use std::fmt;
use std::sync::Arc;

use compact_str::CompactString;

use super::error::clip;
use super::{Context, Encoding, ModuleName, NodeFacts, Value, keyed_by};
use crate::ids::{ModuleId, NodeId};
use crate::syntax::split_prefix;
use crate::xpath::is_space;

/// The path of one data node, checked against the schema.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InstanceId {
    pub steps: Vec<InstanceStep>,
}

#[derive(Clone, Debug)]
pub struct InstanceStep {
    pub node: NodeId,
    pub module: Arc<ModuleName>,
    pub name: CompactString,
    pub selector: Selector,
}
keyed_by!(InstanceStep, |step| (&step.module.name, &step.name, &step.selector));

/// Which instance of its schema node a step means.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Selector {
    /// The only one.
    None,
    /// Each key's name and value, in the order of the `key` statement.
    Keys(Vec<(CompactString, Value)>),
    /// A leaf-list's entry.
    Value(Value),
    /// An entry of a list without keys, counted from 1.
    Position(u64),
}

impl InstanceId {
    /// The error says what is wrong with the text.
    pub fn parse(text: &str, context: &Context<'_>) -> Result<Self, String> {
        let mut reader = Reader { rest: text, context };
        let mut steps: Vec<InstanceStep> = Vec::new();
        while steps.is_empty() || !reader.rest.is_empty() {
            steps.push(reader.step(steps.last())?);
        }
        Ok(Self { steps })
    }
}

impl fmt::Display for InstanceId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut module = None;
        for step in &self.steps {
            f.write_str("/")?;
            if module.replace(step.module.id) != Some(step.module.id) {
                write!(f, "{}:", step.module.name)?;
            }
            f.write_str(&step.name)?;
            match &step.selector {
                Selector::None => {}
                Selector::Keys(keys) => {
                    for (name, value) in keys {
                        write!(f, "[{name}={}]", Quoted(&value.text()))?;
                    }
                }
                Selector::Value(value) => write!(f, "[.={}]", Quoted(&value.text()))?,
                Selector::Position(position) => write!(f, "[{position}]")?,
            }
        }
        Ok(())
    }
}

/// An XPath literal, which has no escapes.
pub(super) struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quote = if self.0.contains('\'') { '"' } else { '\'' };
        write!(f, "{quote}{}{quote}", self.0)
    }
}

struct Reader<'a> {
    rest: &'a str,
    context: &'a Context<'a>,
}

impl<'a> Reader<'a> {
    fn step(&mut self, parent: Option<&InstanceStep>) -> Result<InstanceStep, String> {
        self.expect('/')?;
        let (node, facts) = self.child(parent.map(|step| (step.node, step.module.id)))?;
        let selector = match facts {
            NodeFacts { has_entries: false, .. } => Selector::None,
            _ if !self.rest.starts_with('[') => {
                return Err(format!("{} needs a predicate to select one entry", facts.name));
            }
            NodeFacts { value_type: Some(_), .. } => self.leaf_list_entry(facts)?,
            NodeFacts { keys: [], .. } => self.position()?,
            _ => self.keys(node, facts)?,
        };
        let module = self.context.catalog.module_name(facts.module).ok_or("unknown module")?;
        Ok(InstanceStep { node, module: Arc::clone(module), name: facts.name.into(), selector })
    }

    fn child(
        &mut self,
        parent: Option<(NodeId, ModuleId)>,
    ) -> Result<(NodeId, NodeFacts<'a>), String> {
        let word = self.word();
        let (prefix, name) = split_prefix(word);
        let module = match (prefix, parent) {
            (None, Some((_, module))) if self.context.prefixes_are_module_names() => module,
            (None, _) => return Err(format!("{:?} needs a prefix", clip(word))),
            (Some(written), _) => self.context.module(prefix).ok_or_else(|| {
                let why = self.context.explain_unknown_prefix(written);
                format!("the prefix {:?} {why}", clip(written))
            })?,
        };
        let catalog = self.context.catalog;
        catalog
            .data_child(parent.map(|(node, _)| node), module, name)
            .and_then(|node| Some((node, catalog.node_facts(node)?)))
            .ok_or_else(|| format!("the schema has no node {:?} there", clip(word)))
    }

    fn keys(&mut self, list: NodeId, facts: NodeFacts<'_>) -> Result<Selector, String> {
        let mut keys = vec![None; facts.keys.len()];
        while self.expect('[').is_ok() {
            let (node, key) = self.child(Some((list, facts.module)))?;
            let slot = facts.keys.iter().zip(&mut keys).find(|(id, _)| **id == node);
            let (_, slot) = slot.ok_or_else(|| format!("{} is not a key", key.name))?;
            if slot.replace((key.name.into(), self.value(key)?)).is_some() {
                return Err(format!("the key {} is given twice", key.name));
            }
        }
        let keys = keys.into_iter().collect::<Option<_>>();
        keys.map(Selector::Keys).ok_or_else(|| format!("a key of {} is missing", facts.name))
    }

    fn leaf_list_entry(&mut self, facts: NodeFacts<'_>) -> Result<Selector, String> {
        self.expect('[')?;
        if self.rest.starts_with(|c: char| c.is_ascii_digit()) {
            // Only in state can a value repeat, so that it takes a position to tell entries apart.
            if facts.is_config && self.context.is_new_document() {
                return Err(format!(
                    "an entry of {} is named by its value, as in [.='a']",
                    facts.name
                ));
            }
            return self.rest_of_position();
        }
        self.expect('.')?;
        self.value(facts).map(Selector::Value)
    }

    fn position(&mut self) -> Result<Selector, String> {
        self.expect('[')?;
        self.rest_of_position()
    }

    fn rest_of_position(&mut self) -> Result<Selector, String> {
        let position = self.word().parse().ok().filter(|&position| position > 0);
        let position = position.ok_or("expected a position, counted from 1")?;
        self.expect(']')?;
        Ok(Selector::Position(position))
    }

    /// Reads `= 'literal' ]`.
    fn value(&mut self, leaf: NodeFacts<'_>) -> Result<Value, String> {
        self.expect('=')?;
        let quote = if self.rest.starts_with('"') { '"' } else { '\'' };
        let literal = self.rest.strip_prefix(quote).and_then(|rest| rest.split_once(quote));
        let (text, rest) = literal.ok_or("expected a value in quotes")?;
        self.rest = rest;
        self.expect(']')?;
        let context = if self.context.prefixes_are_module_names() {
            Context::text(self.context.catalog, &leaf.module)
        } else {
            Context { encoding: Encoding::Xml, ..*self.context }
        };
        let value_type = leaf.value_type.ok_or("a key must be a leaf")?;
        value_type.parse(text, &context).map_err(|error| format!("{}: {error}", leaf.name))
    }

    fn word(&mut self) -> &'a str {
        let end = self.rest.find(|c| is_space(c) || "/[]=".contains(c));
        let (word, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        word
    }

    fn expect(&mut self, mark: char) -> Result<(), String> {
        let rest = self.rest.trim_start_matches(is_space).strip_prefix(mark);
        self.rest = rest.ok_or_else(|| format!("expected `{mark}`"))?.trim_start_matches(is_space);
        Ok(())
    }
}
