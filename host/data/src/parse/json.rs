//! RFC 7951, with RFC 7952's metadata.

use std::collections::HashMap;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use smallvec::SmallVec;
use wasil_yang::value::{Context, Encoding, JsonKind, Type, Value, ValueError};
use wasil_yang::{ModuleId, NodeId, NodeKind, OddSpace};

use super::builder::Marks;
use super::free_json::{cause_of, check_anydata, check_anyxml};
use super::lines::without_bare_carriage_returns;
use super::lookup::find_member;
use super::{Builder, Parsed, Parser};
use crate::error::{ErrorTag, Result, RpcError, excerpt};
use crate::json::DEFAULT_TAG;
use crate::model::Definition;
use crate::tree::{Annotation, Any, Node};

impl Parser<'_> {
    /// Reads an object whose members are data nodes.
    pub fn json(&self, text: &str) -> Result<Parsed<Node>> {
        let text = &*without_bare_carriage_returns(text.trim_start_matches('\u{feff}'));
        let Members(members) = serde_json::from_str(text).map_err(|it| malformed(text, &it))?;
        let breaks = memchr::memchr_iter(b'\n', text.as_bytes()).collect();
        let mut source = Source { text, breaks, builder: Builder::new(*self, false) };
        source.members(&members);
        Ok(source.builder.finish_tree())
    }
}

fn malformed(text: &str, error: &serde_json::Error) -> RpcError {
    let line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or_default();
    let at = line.floor_char_boundary(error.column().saturating_sub(1));
    let mut message = excerpt(&cause_of(error)).to_string();
    if let Some(space) = OddSpace::find(&line[at..line.ceil_char_boundary(at + 1)]) {
        message += &format!(", but there is {space}");
    }
    RpcError::new(ErrorTag::MalformedMessage, message).on_line(error.line())
}

/// An object, with repeats kept and the values unread: where a value lies in the text gives its line.
struct Members<'t>(Vec<(String, &'t RawValue)>);

impl<'t> Deserialize<'t> for Members<'t> {
    fn deserialize<D: Deserializer<'t>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'t> Visitor<'t> for Members<'t> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'t>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

struct Source<'a, 't> {
    text: &'t str,
    /// The offsets of the line breaks.
    breaks: Vec<usize>,
    builder: Builder<'a>,
}

impl<'a, 't> Source<'a, 't> {
    fn members(&mut self, members: &[(String, &'t RawValue)]) {
        let mut metadata = HashMap::new();
        for (name, raw) in members {
            let Some(annotated) = name.strip_prefix('@') else { continue };
            if metadata.insert(annotated, *raw).is_some() {
                self.note(Err(given_twice(name)), raw);
            }
        }
        // The root is no node, so it has no metadata.
        if self.builder.parent().kind() != NodeKind::Root {
            metadata.remove("");
        }
        let mut seen = SmallVec::new();
        for (name, raw) in members.iter().filter(|(name, _)| !name.starts_with('@')) {
            let outcome = self.member(name, raw, metadata.remove(name.as_str()), &mut seen);
            self.note(outcome, raw);
        }
        for (name, raw) in members {
            if name.strip_prefix('@').is_some_and(|name| metadata.contains_key(name)) {
                let message = format!("\"{}\" annotates a node that is not there", excerpt(name));
                self.note(Err(RpcError::bad_element(name, message)), raw);
            }
        }
    }

    /// `seen` has the nodes of the earlier members, since one node can be spelled in two ways.
    fn member(
        &mut self,
        name: &str,
        raw: &'t RawValue,
        meta: Option<&'t RawValue>,
        seen: &mut SmallVec<[NodeId; 16]>,
    ) -> Result<()> {
        let parent = self.builder.parent();
        let definition = self.builder.admit(name, |parent| find_member(parent, name))?;
        // RFC 7951 section 4.
        if !name.contains(':') && definition.module_id() != parent.module_id() {
            let message =
                format!("\"{name}\" must be written \"{}:{name}\"", definition.module().name);
            return Err(RpcError::unknown_element(name).with_message(message));
        }
        if seen.contains(&definition.id()) {
            return Err(self.builder.at(definition, given_twice(definition.name())));
        }
        seen.push(definition.id());
        // RFC 7952 section 5.2.2.
        if meta.is_some()
            && matches!(definition.kind(), NodeKind::Container | NodeKind::List | NodeKind::Anydata)
        {
            return Err(self.misshapen(definition, "annotated by a member \"@\" inside its object"));
        }
        if !matches!(definition.kind(), NodeKind::List | NodeKind::LeafList) {
            return self.instance(definition, raw, meta);
        }
        let entries: Vec<&RawValue> = self.shaped(definition, raw, "an array")?;
        let metas: Vec<Option<&RawValue>> = match meta {
            Some(meta) => self.shaped(definition, meta, "annotated by an array")?,
            None => Vec::new(),
        };
        if metas.len() > entries.len() {
            return Err(self.misshapen(definition, "annotated by an array no longer than itself"));
        }
        for (index, entry) in entries.into_iter().enumerate() {
            let outcome = self.instance(definition, entry, metas.get(index).copied().flatten());
            self.note(outcome, entry);
        }
        Ok(())
    }

    fn instance(
        &mut self,
        definition: Definition<'a>,
        raw: &'t RawValue,
        meta: Option<&'t RawValue>,
    ) -> Result<()> {
        match definition.kind() {
            NodeKind::Leaf | NodeKind::LeafList => {
                let marks = self.marks(definition, raw, meta)?;
                let scalar =
                    Scalar::new(raw).ok_or_else(|| self.misshapen(definition, "a value"))?;
                let schema = self.builder.parser.schema;
                let parse = |ty: &Type| scalar.parse(ty, schema, definition.module_id());
                self.builder.leaf(definition, Some(&scalar.text), parse, marks)
            }
            NodeKind::Anyxml => {
                let marks = self.marks(definition, raw, meta)?;
                let content = self.free_content(definition, raw)?;
                self.builder.terminal(definition, Node::any(Any::Json(content)), marks)
            }
            kind => {
                let Members(members) = self.shaped(definition, raw, "an object")?;
                let own = members.iter().find(|(name, _)| name == "@").map(|(_, meta)| *meta);
                let marks = self.marks(definition, raw, own)?;
                if kind == NodeKind::Anydata {
                    let mut content = self.free_content(definition, raw)?;
                    content.as_object_mut().and_then(|members| members.shift_remove("@"));
                    return self.builder.terminal(definition, Node::any(Any::Json(content)), marks);
                }
                self.builder.open(definition, marks);
                self.members(&members);
                self.builder.close().map(drop)
            }
        }
    }

    /// The content of anydata or anyxml.
    fn free_content(
        &self,
        definition: Definition<'_>,
        raw: &'t RawValue,
    ) -> Result<serde_json::Value> {
        let shape = "JSON of at most 128 levels, with whole characters and finite numbers";
        let content = self.shaped(definition, raw, shape)?;
        let checked = check_anyxml(raw.get()).and_then(|()| match definition.kind() {
            NodeKind::Anydata => check_anydata(&content),
            _ => Ok(()),
        });
        checked.map(|()| content).map_err(|fault| {
            let (kind, name) = (definition.kind(), definition.name());
            let message = format!("the {kind} \"{name}\" holds {fault}");
            self.builder.at(definition, RpcError::bad_element(name, message))
        })
    }

    fn marks(
        &self,
        definition: Definition<'_>,
        node: &RawValue,
        meta: Option<&'t RawValue>,
    ) -> Result<Marks> {
        let line = self.builder.parser.keep_lines.then(|| self.line(node));
        let mut marks = Marks { line, ..Marks::default() };
        let Some(meta) = meta else { return Ok(marks) };
        let Members(members) = self.shaped(definition, meta, "annotated by an object")?;
        for (index, (name, raw)) in members.iter().enumerate() {
            let refusal = |(tag, why): (_, String)| {
                self.builder.at(definition, RpcError::attribute(tag, definition.name(), name, why))
            };
            let bad = |why| refusal((ErrorTag::BadAttribute, format!("\"{name}\" {why}")));
            if members[..index].iter().any(|(earlier, _)| earlier == name) {
                return Err(bad("is given twice"));
            }
            if name == DEFAULT_TAG {
                marks.is_default = raw.get().parse().map_err(|_| bad("must be true or false"))?;
            } else {
                marks.annotations.push(self.annotation(name, raw).map_err(refusal)?);
            }
        }
        Ok(marks)
    }

    fn annotation(&self, name: &str, raw: &RawValue) -> Result<Annotation, (ErrorTag, String)> {
        let schema = self.builder.parser.schema;
        let defined = (name.split_once(':'))
            .and_then(|(module, name)| schema.annotation(schema.module_by_name(module)?.id, name));
        let unknown = || format!("no loaded module defines the annotation \"{}\"", excerpt(name));
        let defined = defined.ok_or_else(|| (ErrorTag::UnknownAttribute, unknown()))?;
        let bad = |why| (ErrorTag::BadAttribute, why);
        let scalar = Scalar::new(raw).ok_or_else(|| bad(format!("\"{name}\" must be a value")))?;
        let value =
            scalar.parse(&defined.ty, schema, defined.module).map_err(|it| bad(it.to_string()))?;
        Ok(Annotation { module: defined.module, name: defined.name.as_str().into(), value })
    }

    fn shaped<T: Deserialize<'t>>(
        &self,
        definition: Definition<'_>,
        raw: &'t RawValue,
        shape: &str,
    ) -> Result<T> {
        serde_json::from_str(raw.get()).map_err(|_| self.misshapen(definition, shape))
    }

    fn misshapen(&self, definition: Definition<'_>, shape: &str) -> RpcError {
        let message =
            format!("the {} \"{}\" must be {shape}", definition.kind(), definition.name());
        self.builder.at(definition, RpcError::bad_element(definition.name(), message))
    }

    fn note(&mut self, outcome: Result<()>, at: &RawValue) {
        if let Err(error) = outcome {
            let line = self.line(at);
            self.builder.report(error, || Some(line));
        }
    }

    fn line(&self, raw: &RawValue) -> usize {
        let offset = raw.get().as_ptr().addr().saturating_sub(self.text.as_ptr().addr());
        1 + self.breaks.partition_point(|&line_break| line_break < offset)
    }
}

/// RFC 7951 section 7.
fn given_twice(name: &str) -> RpcError {
    RpcError::bad_element(name, format!("\"{}\" is given twice", excerpt(name)))
}

/// A JSON value that a leaf can have.
struct Scalar {
    kind: JsonKind,
    text: String,
}

impl Scalar {
    fn new(raw: &RawValue) -> Option<Self> {
        let raw = raw.get();
        let (kind, text) = match raw.as_bytes().first()? {
            b'"' => (JsonKind::String, serde_json::from_str(raw).ok()?),
            b't' | b'f' => (JsonKind::Bool, raw.to_owned()),
            b'-' | b'0'..=b'9' => (JsonKind::Number, raw.to_owned()),
            _ => serde_json::from_str(raw)
                .map(|[()]: [(); 1]| (JsonKind::Empty, String::new()))
                .ok()?,
        };
        Some(Self { kind, text })
    }

    fn parse(
        &self,
        ty: &Type,
        schema: &wasil_yang::Schema,
        module: ModuleId,
    ) -> Result<Value, ValueError> {
        ty.parse(&self.text, &Context::new(schema, &module, Encoding::Json(self.kind)))
    }
}
