//! Values of a type, with a liking for its edges.

use std::collections::HashSet;

use fastrand::Rng;
use wasil_data::Path;
use wasil_yang::value::{Decimal64, Kind, PatternRestriction, Ranges, Type, Value};
use wasil_yang::{ModuleId, NodeId, NodeKind, Schema};

use super::pattern;

const ATTEMPTS: u32 = 24;

/// Strings that handlers tend to forget.
const AWKWARD: &[&str] = &["", " ", "a b", "0", "-1", "é漢🙂", "'\"<&>", "../x", "a/b", "%s{}"];

pub(super) struct Values<'a> {
    pub schema: &'a Schema,
    pub rng: &'a mut Rng,
    /// The values that a leaf has somewhere in the tree, for leafrefs to choose from.
    pub existing: &'a dyn Fn(NodeId) -> Vec<Value>,
    /// The names of identities and enums to choose more often.
    pub favoured: &'a HashSet<&'a str>,
    /// Whether to keep to values that read well, and leave the edges alone.
    pub is_plain: bool,
}

impl Values<'_> {
    pub fn draw(&mut self, ty: &Type, module: ModuleId) -> Option<Value> {
        (0..ATTEMPTS).find_map(|attempt| {
            let candidate = self.candidate(ty, attempt)?;
            ty.adopt(&candidate, self.schema, module).ok()
        })
    }

    fn candidate(&mut self, ty: &Type, attempt: u32) -> Option<Value> {
        Some(match &ty.kind {
            Kind::Empty => Value::Empty,
            Kind::Boolean => self.rng.bool().into(),
            Kind::Integer { kind, range } => kind.value(self.number(range)?)?,
            Kind::Decimal64 { fraction_digits, range } => {
                Decimal64::new(self.number(range)?.try_into().ok()?, *fraction_digits)?.into()
            }
            Kind::String { length, patterns, .. } => self.string(length, patterns, attempt)?.into(),
            Kind::Binary { length } => {
                Value::Binary((0..self.length(length)?).map(|_| self.rng.u8(..)).collect())
            }
            Kind::Enumeration(members) => {
                Value::Enum(self.choose(members.iter(), |it| &it.name)?.clone())
            }
            Kind::Bits(bits) => {
                Value::Bits(bits.iter().filter(|_| self.rng.bool()).cloned().collect())
            }
            Kind::Identityref { bases } => {
                let derived = self.schema.derived_identities(*bases.first()?);
                let identity = self.choose(derived, |identity| &identity.name)?;
                format!("{}:{}", self.schema.module(identity.module).name, identity.name).into()
            }
            Kind::InstanceIdentifier { .. } => {
                let top = self.schema.root().data_children();
                let top = top.filter(|it| it.is_config() && it.kind() == NodeKind::Container);
                Path::of(self.rng.choice(top.collect::<Vec<_>>())?).to_value(self.schema)?
            }
            Kind::Leafref(leafref) => {
                let target = leafref.target.as_ref()?;
                match self.rng.choice((self.existing)(target.node)) {
                    None if !leafref.require_instance => {
                        self.candidate(&target.value_type, attempt)?
                    }
                    existing => existing?,
                }
            }
            Kind::Union(members) => {
                let member = self.rng.choice(members)?;
                self.candidate(member, attempt)?
            }
        })
    }

    fn choose<'t, T>(
        &mut self,
        options: impl Iterator<Item = &'t T>,
        name: impl Fn(&T) -> &str,
    ) -> Option<&'t T> {
        let all: Vec<_> = options.collect();
        let favoured: Vec<_> =
            all.iter().copied().filter(|it| self.favoured.contains(name(it))).collect();
        let is_open = favoured.is_empty() || self.rng.u8(..3) == 0;
        self.rng.choice(if is_open { all } else { favoured })
    }

    fn number(&mut self, ranges: &Ranges) -> Option<i128> {
        let &(low, high) = self.rng.choice(ranges.intervals())?;
        Some(match self.rng.u8(..6) {
            0 if !self.is_plain => low,
            1 if !self.is_plain => high,
            2 if !self.is_plain => self.rng.i128(low..=high),
            _ => (0.clamp(low, high) + self.rng.i128(0..10)).min(high),
        })
    }

    fn length(&mut self, ranges: &Ranges) -> Option<usize> {
        const LONGEST: i128 = 300;
        let &(low, high) = self.rng.choice(ranges.intervals())?;
        let usual = self.rng.i128(1..8);
        let wish = if !self.is_plain && self.rng.u8(..10) == 0 { LONGEST } else { usual };
        u16::try_from(wish.clamp(low, high)).ok().map(usize::from)
    }

    fn string(
        &mut self,
        length: &Ranges,
        patterns: &[std::sync::Arc<PatternRestriction>],
        attempt: u32,
    ) -> Option<String> {
        let required: Vec<_> = patterns.iter().filter(|it| !it.invert_match).collect();
        if let Some(restriction) = self.rng.choice(required) {
            // Later attempts grow, in case it is a `length` that is not met.
            return pattern::sample(&restriction.pattern, 2 + attempt * attempt / 4, self.rng);
        }
        if !self.is_plain && self.rng.u8(..5) == 0 {
            return self.rng.choice(AWKWARD).map(|&text| text.to_owned());
        }
        Some((0..self.length(length)?).map(|_| self.rng.lowercase()).collect())
    }
}
