//! A compiled `type` statement.

use std::fmt;
use std::sync::Arc;

use compact_str::CompactString;
use thin_vec::ThinVec;

use super::{Canonical, Ranges, Value, YumaSyntax, keyed_by};
use crate::KeptStatement;
use crate::ids::{IdentityId, ModuleId, NodeId};
use crate::pattern::Pattern;
use crate::xpath::XPath;

/// A built-in type with every restriction that its typedefs and its own statement add.
#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    /// The typedefs that this type derives from, nearest first.
    pub typedefs: ThinVec<Arc<TypeName>>,
    pub kind: Kind,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TypeName {
    pub module: CompactString,
    pub name: CompactString,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Empty,
    Boolean,
    Integer {
        kind: IntegerKind,
        range: Ranges,
    },
    Decimal64 {
        fraction_digits: u8,
        range: Ranges,
    },
    String {
        length: Ranges,
        patterns: ThinVec<Arc<PatternRestriction>>,
        canonical: Option<Canonical>,
        yuma: Option<YumaSyntax>,
    },
    Binary {
        length: Ranges,
    },
    /// The members in the order of their statements, less those that an `if-feature` disables.
    Enumeration(Arc<[Arc<EnumMember>]>),
    Bits(Arc<[Arc<Bit>]>),
    Identityref {
        bases: Vec<IdentityId>,
    },
    InstanceIdentifier {
        require_instance: bool,
    },
    Leafref(Leafref),
    Union(Vec<Arc<Type>>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Leafref {
    pub path: Arc<XPath>,
    pub require_instance: bool,
    /// `None` in a typedef or a grouping, where the path has nowhere to start from.
    pub target: Option<LeafrefTarget>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LeafrefTarget {
    pub node: NodeId,
    pub value_type: Arc<Type>,
}

/// A constraint's own `error-message` and `error-app-tag`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ErrorInfo {
    pub message: Option<Arc<str>>,
    pub app_tag: Option<Arc<str>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PatternRestriction {
    pub pattern: Pattern,
    pub invert_match: bool,
    pub error: ErrorInfo,
}

#[derive(Clone, Debug)]
pub struct EnumMember {
    pub name: CompactString,
    pub value: i32,
    /// Whether it has an `if-feature`.
    pub(crate) is_conditional: bool,
    pub(crate) description: Option<KeptStatement>,
}
keyed_by!(EnumMember, |member| (member.value, &member.name));

impl EnumMember {
    pub fn description(&self) -> Option<&str> {
        self.description.as_ref().map(|it| it.get().text())
    }
}

#[derive(Clone, Debug)]
pub struct Bit {
    pub name: CompactString,
    pub position: u32,
    /// Whether it has an `if-feature`.
    pub(crate) is_conditional: bool,
    pub(crate) description: Option<KeptStatement>,
}
keyed_by!(Bit, |bit| (bit.position, &bit.name));

impl Bit {
    pub fn description(&self) -> Option<&str> {
        self.description.as_ref().map(|it| it.get().text())
    }
}

/// All that a value needs to name a module in either encoding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModuleName {
    pub id: ModuleId,
    pub name: CompactString,
    pub prefix: CompactString,
    pub namespace: Arc<str>,
}

/// An identity, as the value of an `identityref`.
#[derive(Clone, Debug)]
pub struct Identity {
    pub id: IdentityId,
    pub module: Arc<ModuleName>,
    pub name: CompactString,
}
keyed_by!(Identity, |identity| (&identity.module.name, &identity.name));

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.module.name, self.name)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntegerKind {
    Int8,
    Int16,
    Int32,
    Int64,
    Uint8,
    Uint16,
    Uint32,
    Uint64,
}

impl IntegerKind {
    const ALL: [Self; 8] = {
        use IntegerKind::*;
        [Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Int8 => "int8",
            Self::Int16 => "int16",
            Self::Int32 => "int32",
            Self::Int64 => "int64",
            Self::Uint8 => "uint8",
            Self::Uint16 => "uint16",
            Self::Uint32 => "uint32",
            Self::Uint64 => "uint64",
        }
    }

    /// Every value of the built-in type.
    pub fn range(self) -> Ranges {
        match self {
            Self::Int8 => Ranges::between(i8::MIN, i8::MAX),
            Self::Int16 => Ranges::between(i16::MIN, i16::MAX),
            Self::Int32 => Ranges::between(i32::MIN, i32::MAX),
            Self::Int64 => Ranges::between(i64::MIN, i64::MAX),
            Self::Uint8 => Ranges::between(0, u8::MAX),
            Self::Uint16 => Ranges::between(0, u16::MAX),
            Self::Uint32 => Ranges::between(0, u32::MAX),
            Self::Uint64 => Ranges::between(0, u64::MAX),
        }
    }

    /// `number` as a value of this width, if it fits.
    pub fn value(self, number: i128) -> Option<Value> {
        match self {
            Self::Int8 => number.try_into().map(Value::Int8),
            Self::Int16 => number.try_into().map(Value::Int16),
            Self::Int32 => number.try_into().map(Value::Int32),
            Self::Int64 => number.try_into().map(Value::Int64),
            Self::Uint8 => number.try_into().map(Value::Uint8),
            Self::Uint16 => number.try_into().map(Value::Uint16),
            Self::Uint32 => number.try_into().map(Value::Uint32),
            Self::Uint64 => number.try_into().map(Value::Uint64),
        }
        .ok()
    }
}

impl Kind {
    /// The unrestricted built-in type `name`, for all that need no substatement to make one:
    /// not `decimal64`, `enumeration`, `bits`, `identityref`, `leafref` or `union`.
    pub fn built_in(name: &str) -> Option<Self> {
        Some(match name {
            "empty" => Self::Empty,
            "boolean" => Self::Boolean,
            "string" => Self::String {
                length: Ranges::any_length(),
                patterns: ThinVec::new(),
                canonical: None,
                yuma: None,
            },
            "binary" => Self::Binary { length: Ranges::any_length() },
            "instance-identifier" => Self::InstanceIdentifier { require_instance: true },
            _ => {
                let kind = IntegerKind::ALL.into_iter().find(|kind| kind.name() == name)?;
                Self::Integer { kind, range: kind.range() }
            }
        })
    }

    /// The unrestricted `decimal64`. YANG allows 1 to 18 fraction digits.
    pub fn decimal64(fraction_digits: u8) -> Self {
        Self::Decimal64 { fraction_digits, range: Ranges::any_decimal(fraction_digits) }
    }

    /// The name of the built-in type.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Empty => "empty",
            Self::Boolean => "boolean",
            Self::Integer { kind, .. } => kind.name(),
            Self::Decimal64 { .. } => "decimal64",
            Self::String { .. } => "string",
            Self::Binary { .. } => "binary",
            Self::Enumeration(_) => "enumeration",
            Self::Bits(_) => "bits",
            Self::Identityref { .. } => "identityref",
            Self::InstanceIdentifier { .. } => "instance-identifier",
            Self::Leafref(_) => "leafref",
            Self::Union(_) => "union",
        }
    }
}

impl From<Kind> for Type {
    fn from(kind: Kind) -> Self {
        Self { typedefs: ThinVec::new(), kind }
    }
}

impl Type {
    /// This type as the typedef `module:name`, with the canonical form that the typedef may have.
    #[must_use]
    pub fn named(mut self, module: &str, name: &str) -> Self {
        self.typedefs.reserve_exact(1);
        self.typedefs.insert(0, Arc::new(TypeName { module: module.into(), name: name.into() }));
        if let Kind::String { canonical, .. } = &mut self.kind {
            *canonical = Canonical::of_typedef(module, name).or(*canonical);
        }
        self
    }

    pub fn derives_from(&self, module: &str, name: &str) -> bool {
        self.typedefs.iter().any(|typedef| typedef.module == module && typedef.name == name)
    }

    /// The nearest typedef's name, or else the built-in type's.
    pub fn name(&self) -> &str {
        self.typedefs.first().map_or(self.kind.name(), |typedef| &typedef.name)
    }

    /// The type that gives this one its values: itself, or what a chain of leafrefs ends at.
    pub fn resolved(&self) -> &Self {
        let mut current = self;
        while let Kind::Leafref(Leafref { target: Some(target), .. }) = &current.kind {
            current = &target.value_type;
        }
        current
    }

    /// The member types of a union, nested ones included, in order. Any other type is its own.
    pub fn members(&self) -> impl Iterator<Item = &Self> {
        let mut pending = smallvec::SmallVec::<[&Self; 8]>::from_slice(&[self]);
        std::iter::from_fn(move || {
            loop {
                let next = pending.pop()?;
                match &next.kind {
                    Kind::Union(members) => pending.extend(members.iter().rev().map(Arc::as_ref)),
                    _ => return Some(next),
                }
            }
        })
    }

    /// Whether a value of this type is valid only while a node that it refers to exists.
    pub fn requires_instance(&self) -> bool {
        match &self.kind {
            Kind::InstanceIdentifier { require_instance }
            | Kind::Leafref(Leafref { require_instance, .. }) => *require_instance,
            Kind::Union(members) => members.iter().any(|member| member.requires_instance()),
            _ => false,
        }
    }
}
