//! The function library.

use compact_str::{CompactString, format_compact};
use rustc_hash::FxHashMap;
use wasil_yang::ModuleId;
use wasil_yang::value::Value;
use wasil_yang::xpath::{Expr, Function, is_space};

use super::EvaluationResult;
use super::evaluate::{Focus, Frame};
use super::item::{Item, Part};
use super::names::element_name;
use super::object::{Nodes, Object};
use super::search::{Derivation, Goal};

impl Frame<'_> {
    /// The parser has checked the number of arguments, and filled in those that default to `.`.
    pub(super) fn call(
        &self,
        function: Function,
        arguments: &[Expr],
        focus: Focus<'_>,
    ) -> EvaluationResult<Object> {
        use Function as F;
        use Object::{Boolean, Number, String};
        let argument =
            |index: usize| arguments.get(index).unwrap_or(const { &Expr::Number(f64::NAN) });
        let string = |index| self.string(argument(index), focus);
        let number = |index| self.number(argument(index), focus);
        let nodes = || self.nodes(argument(0), focus);
        let first_value = || Ok(nodes()?.first().and_then(|item| self.tree.value(item).cloned()));
        Ok(match function {
            F::Last => Number(focus.size as f64),
            F::Position => Number(focus.position as f64),
            F::Count => Number(self.count(argument(0), focus)? as f64),
            // YANG data has no attribute of type ID, and no `xml:lang`.
            F::Id => Object::Nodes(Nodes::new()),
            F::Lang | F::False => Boolean(false),
            F::True => Boolean(true),
            F::LocalName | F::NamespaceUri | F::Name => String(
                nodes()?.first().and_then(|item| self.name(function, item)).unwrap_or_default(),
            ),
            F::String => String(string(0)?),
            F::Concat => String((0..arguments.len()).map(string).collect::<EvaluationResult<_>>()?),
            F::StartsWith => Boolean(string(0)?.starts_with(&*string(1)?)),
            F::Contains => Boolean(string(0)?.contains(&*string(1)?)),
            F::SubstringBefore => {
                String(string(0)?.split_once(&*string(1)?).unwrap_or_default().0.into())
            }
            F::SubstringAfter => {
                String(string(0)?.split_once(&*string(1)?).unwrap_or_default().1.into())
            }
            F::Substring => {
                let start = round(number(1)?);
                let end =
                    if arguments.len() > 2 { start + round(number(2)?) } else { f64::INFINITY };
                let is_inside = |position: usize| (start..end).contains(&(position as f64));
                String(
                    string(0)?
                        .chars()
                        .zip(1..)
                        .filter(|it| is_inside(it.1))
                        .map(|it| it.0)
                        .collect(),
                )
            }
            F::StringLength => Number(string(0)?.chars().count() as f64),
            F::NormalizeSpace => {
                let text = string(0)?;
                let words: Vec<_> = text.split(is_space).filter(|word| !word.is_empty()).collect();
                String(words.join(" ").into())
            }
            F::Translate => String(translate(&string(0)?, &string(1)?, &string(2)?)),
            F::Boolean => Boolean(self.boolean(argument(0), focus)?),
            F::Not => Boolean(!self.boolean(argument(0), focus)?),
            F::Number => Number(number(0)?),
            F::Sum => {
                Number(nodes()?.iter().try_fold(0.0, |sum, it| Ok(sum + self.number_value(it)?))?)
            }
            F::Floor => Number(number(0)?.floor()),
            F::Ceiling => Number(number(0)?.ceil()),
            F::Round => Number(round(number(0)?)),
            F::ReMatch => Boolean(self.re_match(&string(0)?, string(1)?)?),
            F::Deref => {
                Object::Nodes(match nodes()?.first().filter(|it| self.tree.value(it).is_some()) {
                    Some(Item { at, part: Part::Whole }) => self.tree.deref(at)?,
                    _ => Nodes::new(),
                })
            }
            F::DerivedFrom | F::DerivedFromOrSelf => Boolean(
                match Derivation::named(self.tree.schema, self.xpath, &string(1)?, function) {
                    Some(derivation) => self.has(argument(0), focus, Goal::Identity(derivation))?,
                    None => false,
                },
            ),
            F::EnumValue => Number(match first_value()? {
                Some(Value::Enum(member)) => member.value.into(),
                _ => f64::NAN,
            }),
            F::BitIsSet => {
                let name = string(1)?;
                Boolean(
                    matches!(first_value()?, Some(Value::Bits(set)) if set.iter().any(|it| it.name == name)),
                )
            }
        })
    }

    fn name(&self, function: Function, item: &Item) -> Option<CompactString> {
        let (module, name): (ModuleId, &str) = match item.annotation() {
            Some(annotation) => (annotation.module, &annotation.name),
            None => {
                let node = self.tree.schema.node(item.element()?.id()?);
                (node.module_id(), element_name(node))
            }
        };
        let module = self.tree.schema.module(module);
        Some(match function {
            Function::LocalName => name.into(),
            Function::NamespaceUri => module.namespace.clone(),
            _ => format_compact!(
                "{}:{name}",
                self.xpath.literal_prefix(module.id).unwrap_or(&module.prefix)
            ),
        })
    }
}

/// Halves go up, also below zero.
fn round(number: f64) -> f64 {
    let below = number.floor();
    if number - below >= 0.5 { (below + 1.0).copysign(number) } else { below }
}

fn translate(text: &str, from: &str, to: &str) -> CompactString {
    let mut replacements = FxHashMap::default();
    let mut to = to.chars();
    for original in from.chars() {
        replacements.entry(original).or_insert(to.next());
    }
    text.chars().filter_map(|c| replacements.get(&c).copied().unwrap_or(Some(c))).collect()
}
