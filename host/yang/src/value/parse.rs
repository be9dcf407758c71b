//! From text to a canonical value.

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::decimal::{parse_integer, parse_integer_in_any_radix, parse_scaled};
use super::error::{Refusal, clip};
use super::{
    Bit, Canonical, Catalog, Context, Decimal64, Encoding, InstanceId, IntegerKind, JsonKind, Kind,
    PatternRestriction, Ranges, Type, Value, ValueError, XPathText,
};
use crate::ids::{IdentityId, ModuleId};
use crate::syntax::{is_identifier, split_prefix};
use crate::xpath::is_space;

impl Type {
    /// Reads `text` and checks every restriction that needs no data tree.
    pub fn parse(&self, text: &str, context: &Context<'_>) -> Result<Value, ValueError> {
        let value = self.read(text, context).map_err(|refusal| refusal.explain(text))?;
        let may_read_otherwise = matches!(self.resolved().kind, Kind::Union(_))
            && match context.encoding {
                Encoding::Xml => value.text() != text,
                Encoding::Text => value.text() != text || text.trim_matches(is_space) != text,
                Encoding::Json(_) | Encoding::Yang => false,
            };
        let module = || context.module(None).unwrap_or(ModuleId::NONE);
        Ok(if may_read_otherwise { self.as_saved(value, context.catalog, module()) } else { value })
    }

    /// Makes a value from elsewhere (a plugin, another leaf, an older schema) one of this type,
    /// as a leaf of `module`. In a union it stays of its own kind if a member allows that.
    pub fn adopt(
        &self,
        value: &Value,
        catalog: &dyn Catalog,
        module: ModuleId,
    ) -> Result<Value, ValueError> {
        let own = self.resolved();
        match (&own.kind, value, value.as_integer()) {
            (Kind::Integer { kind, range }, _, Some(number)) => {
                return integer(number, *kind, range).map_err(|r| r.explain(&value.text()));
            }
            // Its text alone would lose the namespaces of modules that are not loaded.
            (Kind::String { canonical: Some(Canonical::XPath), .. }, Value::XPath(_), _) => {
                return Ok(value.clone());
            }
            _ => {}
        }
        let text = value.text();
        let context = Context::text(catalog, &module);
        if let Kind::Union(_) = own.kind {
            let mut readings = own.members().filter_map(|member| member.read(&text, &context).ok());
            if let Some(same) = readings.find(|reading| reading == value) {
                return Ok(same);
            }
        }
        own.parse(&text, &context)
    }

    pub(super) fn read(&self, text: &str, context: &Context<'_>) -> Result<Value, Refusal<'_>> {
        let token = match context.encoding {
            Encoding::Json(found) => match self.json_kind() {
                Some(expected) if expected != found => return Err(Refusal::WrongJson { expected }),
                _ => text,
            },
            Encoding::Xml => text.trim_matches(is_space),
            Encoding::Text | Encoding::Yang => text,
        };
        let malformed = || Refusal::Malformed(self);
        match &self.kind {
            Kind::Empty => token.is_empty().then_some(Value::Empty).ok_or_else(malformed),
            Kind::Boolean => token.parse().map(Value::Bool).map_err(|_| malformed()),
            Kind::Integer { kind, range } => {
                let number = match context.encoding {
                    Encoding::Yang => parse_integer_in_any_radix(token),
                    _ => parse_integer(token),
                };
                integer(number.ok_or_else(malformed)?, *kind, range)
            }
            Kind::Decimal64 { fraction_digits, range } => {
                let digits = parse_scaled(token, *fraction_digits).ok_or_else(malformed)?;
                let digits = i64::try_from(digits).ok().filter(|_| range.contains(digits));
                let number = Decimal64::new(digits.ok_or(Refusal::Range(range))?, *fraction_digits);
                number.map(Value::Decimal64).ok_or_else(malformed)
            }
            Kind::String { length, patterns, canonical, yuma } => {
                check_string(text, length, patterns)?;
                if let Some(syntax) = yuma {
                    return syntax.read(text, context);
                }
                match canonical {
                    None => Ok(text.into()),
                    Some(Canonical::XPath) => {
                        Ok(Value::XPath(XPathText::new(text, context).into()))
                    }
                    Some(form) => {
                        let made = form.apply(text).ok_or_else(malformed)?;
                        // This is what is saved, and it has to be read again.
                        if made != text {
                            check_string(&made, length, patterns)?;
                        }
                        Ok(Value::String(made))
                    }
                }
            }
            Kind::Binary { length } => {
                // Line breaks are how most tools write long base64.
                let bytes = BASE64_STANDARD.decode(token.replace(is_space, ""));
                let bytes = bytes.map_err(|_| malformed())?;
                check_length(bytes.len(), length)?;
                Ok(Value::Binary(bytes.into()))
            }
            Kind::Enumeration(members) => {
                let member = members.iter().find(|member| member.name == token);
                member.cloned().map(Value::Enum).ok_or_else(malformed)
            }
            Kind::Bits(defined) => bits(token, defined).ok_or_else(malformed),
            Kind::Identityref { bases } => {
                identity(token, bases, context).map_err(|why| refuse_name(token, why, context))
            }
            Kind::InstanceIdentifier { .. } => match InstanceId::parse(token, context) {
                Ok(instance) => Ok(Value::Instance(instance.into())),
                Err(why) => Err(refuse_name(
                    token,
                    format!("is not an instance-identifier: {why}"),
                    context,
                )),
            },
            Kind::Leafref(leafref) => match &leafref.target {
                Some(target) => target.value_type.resolved().read(text, context),
                None => Ok(text.into()),
            },
            Kind::Union(_) => self.read_union(text, context),
        }
    }

    /// `None` where another type decides.
    fn json_kind(&self) -> Option<JsonKind> {
        Some(match &self.kind {
            Kind::Leafref(_) | Kind::Union(_) => return None,
            Kind::Empty => JsonKind::Empty,
            Kind::Boolean => JsonKind::Bool,
            Kind::Integer { kind: IntegerKind::Int64 | IntegerKind::Uint64, .. } => {
                JsonKind::String
            }
            Kind::Integer { .. } => JsonKind::Number,
            _ => JsonKind::String,
        })
    }
}

fn integer(number: i128, kind: IntegerKind, range: &Ranges) -> Result<Value, Refusal<'_>> {
    kind.value(number).filter(|_| range.contains(number)).ok_or(Refusal::Range(range))
}

fn check_length(length: usize, allowed: &Ranges) -> Result<(), Refusal<'_>> {
    if allowed.contains(length as i128) { Ok(()) } else { Err(Refusal::Length(allowed)) }
}

fn check_string<'t>(
    text: &str,
    length: &'t Ranges,
    patterns: &'t [Arc<PatternRestriction>],
) -> Result<(), Refusal<'t>> {
    if let Some(illegal) = text.chars().find(|&c| !is_yang_char(c)) {
        return Err(Refusal::IllegalCharacter(illegal));
    }
    if length.is_restricted() {
        check_length(text.chars().count(), length)?;
    }
    if !patterns.iter().all(|rule| rule.pattern.can_afford(text)) {
        return Err(Refusal::TooLongToMatch);
    }
    match patterns.iter().find(|rule| rule.pattern.is_match(text) == rule.invert_match) {
        Some(broken) => Err(Refusal::Pattern(broken)),
        None => Ok(()),
    }
}

/// RFC 7950 section 9.4: no C0 control but tab, CR and LF, and no noncharacter.
fn is_yang_char(c: char) -> bool {
    match c {
        ' '..'\u{FDD0}' | '\t' | '\n' | '\r' => true,
        '\0'..' ' | '\u{FDD0}'..='\u{FDEF}' => false,
        _ => u32::from(c) & 0xFFFE != 0xFFFE,
    }
}

fn bits(text: &str, defined: &[Arc<Bit>]) -> Option<Value> {
    let mut set = Vec::new();
    for name in text.split(is_space).filter(|name| !name.is_empty()) {
        let bit = defined.iter().find(|bit| bit.name == name)?;
        let place = set.binary_search(bit).err()?;
        set.insert(place, Arc::clone(bit));
    }
    Some(Value::Bits(set.into()))
}

/// Refuses an identity or a path, and notes whether its first prefix lacks a declaration.
fn refuse_name(text: &str, reason: String, context: &Context<'_>) -> Refusal<'static> {
    let prefix = split_prefix(text.trim_start_matches('/')).0.filter(|it| is_identifier(it));
    match prefix.is_some_and(|prefix| context.is_undeclared(prefix)) {
        true => Refusal::UndeclaredPrefix(reason),
        false => Refusal::Unknown(reason),
    }
}

fn identity(text: &str, bases: &[IdentityId], context: &Context<'_>) -> Result<Value, String> {
    let (prefix, name) = split_prefix(text);
    let module = context.module(prefix).ok_or_else(|| match prefix {
        Some(prefix) => {
            let why = context.explain_unknown_prefix(prefix);
            format!("has the prefix {:?}, which {why}", clip(prefix))
        }
        None => "needs a prefix, to say which module defines the identity".into(),
    })?;
    let catalog = context.catalog;
    let identity = catalog.identity_named(module, name).ok_or_else(|| {
        let module = catalog.module_name(module).map_or("its module", |module| &module.name);
        format!("is not an identity of {module}")
    })?;
    if bases.iter().all(|&base| catalog.is_derived(identity.id, base)) {
        Ok(Value::Identity(Arc::clone(identity)))
    } else {
        Err("is not derived from the identityref's base".into())
    }
}
