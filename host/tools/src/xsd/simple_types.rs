//! YANG's types as simple types.

use wasil_yang::IdentityId;
use wasil_yang::value::{Decimal64, IntegerKind, Kind, Ranges, Type};

use super::document::Document;
use super::tag::Tag;

impl Document<'_> {
    /// The name of the simple type for `ty`.
    pub fn simple_type(&mut self, ty: &Type) -> String {
        let ty = ty.resolved();
        let definition = self.derivation(ty);
        self.define_type(ty.name(), Tag::new("simpleType").child(definition))
    }

    /// The `xs:restriction`, `xs:list` or `xs:union`.
    fn derivation(&mut self, ty: &Type) -> Tag {
        match &ty.kind {
            Kind::Empty => restriction("xs:token").child(facet("length", 0)),
            // XML Schema also takes 0 and 1.
            Kind::Boolean => restriction("xs:boolean").child(facet("pattern", "true|false")),
            Kind::Integer { kind, range } => within(range, |low, high| {
                let bounds = [facet("minInclusive", low), facet("maxInclusive", high)];
                restriction(integer_type(*kind)).children(bounds)
            }),
            Kind::Decimal64 { fraction_digits, range } => within(range, |low, high| {
                let bound = |name, digits: i128| {
                    Some(facet(name, Decimal64::new(digits.try_into().ok()?, *fraction_digits)?))
                };
                restriction("xs:decimal")
                    .child(facet("fractionDigits", fraction_digits))
                    .child(facet("pattern", r"[+\-]?[0-9]+(\.[0-9]+)?"))
                    .children(bound("minInclusive", low))
                    .children(bound("maxInclusive", high))
            }),
            Kind::String { length, patterns, .. } => {
                // Patterns side by side would be alternatives, so each takes a step of its own.
                // XML Schema has no way to invert one.
                let mut base = "xs:string".to_owned();
                for rule in patterns.iter().filter(|rule| !rule.invert_match) {
                    let step =
                        restriction(&base).child(facet("pattern", rule.pattern.strict_source()));
                    let name = format!("{}-pattern", ty.name());
                    base = self.define_type(&name, Tag::new("simpleType").child(step));
                }
                of_length(&base, length)
            }
            Kind::Binary { length } => of_length("xs:base64Binary", length),
            Kind::Enumeration(members) => one_of(members.iter().map(|it| it.name.as_str())),
            Kind::Bits(bits) => {
                let bit = one_of(bits.iter().map(|it| it.name.as_str()));
                Tag::new("list").child(Tag::new("simpleType").child(bit))
            }
            Kind::Identityref { bases } => restriction("xs:QName").children(self.identities(bases)),
            Kind::InstanceIdentifier { .. } => {
                restriction("xs:token").child(facet("pattern", "/.+"))
            }
            // Only a leafref with no target is left once the type has been resolved.
            Kind::Leafref(_) => restriction("xs:string"),
            Kind::Union(_) => {
                let members: Vec<_> = ty.members().map(|member| self.simple_type(member)).collect();
                Tag::new("union").attribute("memberTypes", members.join(" "))
            }
        }
    }

    /// Where the modules derive no identity, there is no facet, and so any qualified name passes.
    fn identities(&mut self, bases: &[IdentityId]) -> Vec<Tag> {
        let enabled = self.schema.identities().filter(|identity| identity.enabled);
        enabled
            .filter(|identity| bases.iter().all(|&base| identity.is_derived_from(base)))
            .map(|identity| facet("enumeration", self.qualify(identity.module, &identity.name)))
            .collect()
    }
}

fn restriction(base: &str) -> Tag {
    Tag::new("restriction").attribute("base", base)
}

fn facet(name: &'static str, value: impl ToString) -> Tag {
    Tag::new(name).attribute("value", value)
}

/// A restriction has one interval, so several make a union.
fn within(ranges: &Ranges, restrict: impl Fn(i128, i128) -> Tag) -> Tag {
    match *ranges.intervals() {
        [(low, high)] => restrict(low, high),
        ref several => Tag::new("union").children(
            several.iter().map(|&(low, high)| Tag::new("simpleType").child(restrict(low, high))),
        ),
    }
}

fn of_length(base: &str, length: &Ranges) -> Tag {
    within(length, |low, high| {
        restriction(base)
            .children((low > 0).then(|| facet("minLength", low)))
            .children((high < u64::MAX.into()).then(|| facet("maxLength", high)))
    })
}

fn one_of<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> Tag {
    if names.len() == 0 {
        // Features have taken away every name. No value fits both of these.
        return restriction("xs:token").children([facet("length", 1), facet("pattern", "")]);
    }
    let as_token = |name: &str| name.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
    restriction("xs:token").children(names.map(|name| facet("enumeration", as_token(name))))
}

/// XML Schema's unsigned types take no sign, which YANG allows, so those get a wider signed one.
fn integer_type(kind: IntegerKind) -> &'static str {
    match kind {
        IntegerKind::Int8 => "xs:byte",
        IntegerKind::Int16 => "xs:short",
        IntegerKind::Int32 | IntegerKind::Uint8 | IntegerKind::Uint16 => "xs:int",
        IntegerKind::Int64 | IntegerKind::Uint32 => "xs:long",
        IntegerKind::Uint64 => "xs:integer",
    }
}
