//! The attributes of a data element: an edit's instructions, and annotations.

use wasil_yang::NodeKind;
use wasil_yang::value::{Context, Type, Value, ValueError};

use super::builder::Marks;
use crate::edit::Operation;
use crate::error::{ErrorTag, Result, RpcError, excerpt};
use crate::model::{Definition, Model};
use crate::ns;
use crate::path::parse_predicates;
use crate::tree::{Annotation, Key, Position};
use crate::xml::{Attribute, InScope, Start, is_space};

/// Yuma's netconfd puts `etag` and `last-modified` on the data that it saves.
const YUMA: &str = "http://netconfcentral.org/ns/yuma-ncx";

pub(super) struct Attributes<'a> {
    pub scope: InScope<'a>,
    pub definition: Definition<'a>,
    pub start: &'a Start<'a>,
    pub is_stored: bool,
}

impl Attributes<'_> {
    pub fn read(&self, is_edit: bool) -> Result<Marks> {
        let mut marks = Marks::default();
        for attribute in &self.start.attributes {
            let token = attribute.value.trim_matches(is_space);
            match (&*attribute.namespace, attribute.name.as_str()) {
                // Many scripts leave the prefix out, and nothing else could be meant.
                (ns::NETCONF | "", "operation") if is_edit => {
                    let expected =
                        || self.bad(attribute, "merge, replace, create, delete or remove");
                    marks.operation = Some(Operation::from_attribute(token).ok_or_else(expected)?);
                }
                (ns::YANG, "insert" | "key" | "value") if is_edit && self.is_placeable() => {
                    marks.position = Some(self.position()?);
                }
                (ns::DEFAULT, "default") => {
                    marks.is_default = match token {
                        "true" | "1" => true,
                        "false" | "0" => false,
                        _ => return Err(self.bad(attribute, "true or false")),
                    };
                }
                (YUMA, _) => {}
                _ if attribute.prefix == "xml" => {}
                _ => marks.annotations.push(self.annotation(attribute)?),
            }
        }
        Ok(marks)
    }

    fn is_placeable(&self) -> bool {
        self.scope.schema.keeps_order(self.definition.id())
    }

    /// RFC 7950 sections 7.7.9 and 7.8.6.
    fn position(&self) -> Result<Position> {
        let insert = self.required("insert")?;
        match insert.value.trim_matches(is_space) {
            "first" => Ok(Position::First),
            "last" => Ok(Position::Last),
            "before" => self.anchor().map(Position::Before),
            "after" => self.anchor().map(Position::After),
            _ => Err(self.bad(insert, "first, last, before or after")),
        }
    }

    fn anchor(&self) -> Result<Key> {
        let (name, anchor) = match self.definition.ty() {
            Some(ty) => {
                let value = self.parse(ty, &self.required("value")?.value);
                ("value", value.map(Key::from).map_err(|error| error.concealed().reason))
            }
            None => {
                let text = &self.required("key")?.value;
                ("key", parse_predicates(self.scope, self.definition, text))
            }
        };
        let message = |why| format!("the {name} to insert beside is wrong: {why}");
        anchor.map_err(|why| self.error(ErrorTag::BadAttribute, name, message(why)))
    }

    fn required(&self, name: &str) -> Result<&Attribute> {
        let is_it = |it: &&Attribute| it.name == name && *it.namespace == *ns::YANG;
        self.start.attributes.iter().find(is_it).ok_or_else(|| {
            self.error(ErrorTag::MissingAttribute, name, format!("the attribute {name} is missing"))
        })
    }

    fn annotation(&self, attribute: &Attribute) -> Result<Annotation> {
        let (schema, name) = (self.scope.schema, attribute.name.as_str());
        let has_metadata = self.definition.extension("yuma-ncx", "metadata").is_some();
        let module = match attribute.namespace.is_empty() && has_metadata {
            true => Some(self.definition.module()),
            false => schema.module_by_namespace(&attribute.namespace),
        };
        let Some(defined) = module.and_then(|module| schema.annotation(module.id, name)) else {
            let is_list = matches!(self.definition.kind(), NodeKind::List | NodeKind::LeafList);
            let message = match *attribute.namespace == *ns::YANG && is_list && !self.is_placeable()
            {
                true => format!("\"{}\" is not ordered by the user", self.definition.name()),
                false => format!("the attribute \"{}\" is not expected here", excerpt(name)),
            };
            return Err(self.error(ErrorTag::UnknownAttribute, name, message));
        };
        match self.parse(&defined.ty, &attribute.value) {
            Ok(value) => Ok(Annotation { module: defined.module, name: name.into(), value }),
            Err(error) => Err(self.error(ErrorTag::BadAttribute, name, error.to_string())),
        }
    }

    fn parse(&self, ty: &Type, text: &str) -> Result<Value, ValueError> {
        ty.parse(text, &Context { is_stored: self.is_stored, ..self.scope.context() })
    }

    fn bad(&self, attribute: &Attribute, expected: &str) -> RpcError {
        let (name, value) = (&attribute.name, excerpt(&attribute.value));
        self.error(
            ErrorTag::BadAttribute,
            name,
            format!("{name} must be {expected}, not \"{value}\""),
        )
    }

    fn error(&self, tag: ErrorTag, attribute: &str, message: String) -> RpcError {
        RpcError::attribute(tag, self.definition.name(), attribute, message)
    }
}
