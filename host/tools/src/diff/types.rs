//! Changes to a type, which may admit more values but never fewer.

use std::collections::BTreeMap;
use std::sync::Arc;

use wasil_yang::IdentityId;
use wasil_yang::value::{Bit, EnumMember, Kind, Leafref, PatternRestriction, Ranges, Type};

use super::{Comparison, MAY_GROW, MAY_SHRINK, Side, Verdict};

impl Comparison<'_> {
    pub(super) fn types(&mut self, old: &Type, new: &Type) {
        use Kind::*;
        match (&old.kind, &new.kind) {
            (was, is) if was.name() != is.name() => {
                self.value("type", was.name(), is.name(), false)
            }
            (Integer { range: old, .. }, Integer { range: new, .. }) => {
                self.ranges("range", old, new)
            }
            (
                Decimal64 { fraction_digits: was, range: old },
                Decimal64 { fraction_digits: is, range: new },
            ) => {
                self.value("fraction-digits", was, is, false);
                if was == is {
                    self.ranges("range", old, new);
                }
            }
            (
                String { length: was, patterns: old, .. },
                String { length: is, patterns: new, .. },
            ) => {
                self.ranges("length", was, is);
                self.members(
                    "pattern",
                    old.iter().map(pattern),
                    new.iter().map(pattern),
                    MAY_SHRINK,
                );
            }
            (Binary { length: old }, Binary { length: new }) => self.ranges("length", old, new),
            (Enumeration(old), Enumeration(new)) => self.labels("enum", enums(old), enums(new)),
            (Bits(old), Bits(new)) => self.labels("bit", bits(old), bits(new)),
            (Identityref { bases: old }, Identityref { bases: new }) => {
                let (old, new) = (self.old.identity_names(old), self.new.identity_names(new));
                self.members("base", old, new, MAY_SHRINK);
            }
            (
                InstanceIdentifier { require_instance: old },
                InstanceIdentifier { require_instance: new },
            ) => {
                self.value("require-instance", old, new, !new);
            }
            (Leafref(old), Leafref(new)) => self.leafrefs(old, new),
            (Union(_), Union(_)) => {
                old.members().zip(new.members()).for_each(|(old, new)| self.types(old, new));
                for removed in old.members().skip(new.members().count()) {
                    self.note(
                        Verdict::Breaking,
                        format!("union member {} removed", removed.name()),
                    );
                }
                for added in new.members().skip(old.members().count()) {
                    self.note(Verdict::Compatible, format!("union member {} added", added.name()));
                }
            }
            _ => {}
        }
    }

    fn ranges(&mut self, name: &str, old: &Ranges, new: &Ranges) {
        if !(new.includes(old) && old.includes(new)) {
            self.value(name, old.to_string(), new.to_string(), new.includes(old));
        }
    }

    fn labels(&mut self, name: &str, old: BTreeMap<&str, i64>, new: BTreeMap<&str, i64>) {
        self.members(name, old.keys(), new.keys(), MAY_GROW);
        for (label, was) in &old {
            if let Some(is) = new.get(label) {
                self.value(&format!("{name} \"{label}\""), was, is, false);
            }
        }
    }

    fn leafrefs(&mut self, old: &Leafref, new: &Leafref) {
        self.value(
            "require-instance",
            old.require_instance,
            new.require_instance,
            !new.require_instance,
        );
        if old.path.root() != new.path.root() {
            let target = |leafref: &Leafref| leafref.target.as_ref().map(|target| target.node);
            // Prefixes can be spelled out with no change of meaning.
            let shape = |leafref: &Leafref| -> String {
                let parts = leafref.path.source().split_inclusive(['/', '[', ']', '=']);
                let names = parts.map(|part| part.split_once(':').map_or(part, |(_, name)| name));
                names.flat_map(str::split_whitespace).collect()
            };
            let is_same =
                target(old).is_some() && target(old) == target(new) && shape(old) == shape(new);
            self.value("path", old.path.source(), new.path.source(), is_same);
        }
    }
}

impl Side<'_> {
    pub(super) fn identity_names(self, ids: &[IdentityId]) -> Vec<String> {
        ids.iter().map(|&id| self.loaded.schema().identity(id).to_value().to_string()).collect()
    }
}

fn pattern(restriction: &Arc<PatternRestriction>) -> String {
    let modifier = if restriction.invert_match { " (invert-match)" } else { "" };
    format!("{}{modifier}", restriction.pattern.source())
}

fn enums(members: &[Arc<EnumMember>]) -> BTreeMap<&str, i64> {
    members.iter().map(|member| (member.name.as_str(), member.value.into())).collect()
}

fn bits(bits: &[Arc<Bit>]) -> BTreeMap<&str, i64> {
    bits.iter().map(|bit| (bit.name.as_str(), bit.position.into())).collect()
}
