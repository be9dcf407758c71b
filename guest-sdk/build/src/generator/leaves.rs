//! The Rust type of a leaf.

use wasil_yang::value::{IntegerKind, Kind, Type, Value};
use wasil_yang::{IdentityId, Node};

use super::Generator;
use super::code::{self, Item, ModulePath, doc, indent};
use super::layout::TYPES;
use super::names::{Case, Scope};
use super::view::View;

const STRING: &str = "String";
pub const EMPTY: &str = "wasil_sdk::Empty";

/// Leaves share a generated type when they get it from the same place and it has the same members.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    origin: Origin,
    members: Vec<String>,
}

/// Where a type is written in the YANG, which says what to call it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Origin {
    /// In a leaf, for which the layout holds a name.
    Leaf(Item),
    /// As a typedef, a base identity or a union's member.
    Named { module: ModulePath, names: [String; 2] },
}

impl Origin {
    fn shared(module: &str, name: &str) -> Self {
        let names = [name.to_owned(), format!("{module} {name}")];
        Self::Named { module: [code::root(), vec![TYPES.to_owned()]].concat(), names }
    }

    fn of_member(&self, kind: &str) -> Self {
        let (module, union) = match self {
            Self::Leaf(item) => (&item.module, &item.name),
            Self::Named { module, names } => (module, &names[0]),
        };
        Self::Named { module: module.clone(), names: [0, 1].map(|_| format!("{union} {kind}")) }
    }
}

/// One variant or field of a generated leaf type.
struct Member<'a> {
    names: Vec<String>,
    text: String,
    description: Option<&'a str>,
}

impl<'s> Generator<'s> {
    /// The type of a leaf's or leaf-list's value. That of anydata and anyxml is the XML as text.
    pub(super) fn leaf_type(&mut self, leaf: Node<'s>) -> Item {
        let Some(ty) = leaf.ty() else { return Item::global(STRING) };
        let own = self.layout.ty(leaf, View::main(leaf)).cloned().unwrap_or_default();
        self.value_type(ty, &Origin::Leaf(own), leaf.description())
    }

    fn value_type(&mut self, ty: &'s Type, inline: &Origin, description: Option<&str>) -> Item {
        let typedef = ty.typedefs.first().map(|it| Origin::shared(&it.module, &it.name));
        let (origin, description) = typedef.as_ref().map_or((inline, description), |it| (it, None));
        let plain = |name: &str, description: Option<&'s str>| Member {
            names: vec![name.to_owned()],
            text: name.to_owned(),
            description,
        };
        match &ty.kind {
            Kind::Empty => Item::global(EMPTY),
            Kind::Boolean => Item::global("bool"),
            Kind::Integer { kind, .. } => Item::global(integer(*kind)),
            Kind::Decimal64 { .. } => Item::global("wasil_sdk::Decimal"),
            Kind::Binary { .. } => Item::global("Vec<u8>"),
            Kind::Enumeration(members) if !members.is_empty() => {
                let members = members.iter().map(|it| plain(&it.name, it.description())).collect();
                self.declare(Form::Enumeration, origin, description, members)
            }
            Kind::Bits(bits) if !bits.is_empty() => {
                let mut bits: Vec<_> = bits.iter().collect();
                bits.sort_by_key(|bit| bit.position);
                let members = bits.iter().map(|bit| plain(&bit.name, bit.description())).collect();
                self.declare(Form::Bits, origin, description, members)
            }
            Kind::Identityref { bases } => self.identities(bases),
            Kind::Leafref(leafref) => match &leafref.target {
                Some(target) => self.leaf_type(self.schema.node(target.node)),
                None => Item::global(STRING),
            },
            Kind::Union(_) => self.union(ty, origin, description),
            Kind::String { .. }
            | Kind::InstanceIdentifier { .. }
            | Kind::Enumeration(_)
            | Kind::Bits(_) => Item::global(STRING),
        }
    }

    fn identities(&mut self, bases: &[IdentityId]) -> Item {
        let schema = self.schema;
        let Some(base) = bases.first().map(|&base| schema.identity(base)) else {
            return Item::global(STRING);
        };
        let derived = schema.derived_identities(base.id);
        let members = derived.filter(|it| bases.iter().all(|&base| it.is_derived_from(base))).map(
            |identity| {
                let text = format!("{}:{}", schema.module(identity.module).name, identity.name);
                let names = vec![identity.name.to_string(), text.clone()];
                Member { names, text, description: identity.description() }
            },
        );
        let origin = Origin::shared(&schema.module(base.module).name, &base.name);
        self.declare(Form::Identities, &origin, base.description(), members.collect())
    }

    fn declare(
        &mut self,
        form: Form,
        origin: &Origin,
        description: Option<&str>,
        members: Vec<Member<'_>>,
    ) -> Item {
        let texts = members.iter().map(|member| member.text.clone()).collect();
        self.once(Identity { origin: origin.clone(), members: texts }, |item| {
            let (name, case, mut scope) = match form {
                Form::Enumeration => ("enumeration", Case::Camel, Scope::default()),
                Form::Identities => ("identities", Case::Camel, Scope::reserving(&["Other"])),
                Form::Bits => ("bits", Case::Snake, Scope::default()),
            };
            let mut body = String::new();
            for (index, member) in members.iter().enumerate() {
                body += &doc(member.description);
                if form == Form::Enumeration && index == 0 {
                    body += "#[default]\n";
                }
                body += &format!("{} = {:?},\n", scope.claim(case, &member.names), member.text);
            }
            invocation(name, description, &item.name, &body)
        })
    }

    /// Members that have the same Rust type are one variant, and a union of one is that type.
    fn union(&mut self, ty: &'s Type, origin: &Origin, description: Option<&str>) -> Item {
        let mut members: Vec<(Item, &Type)> = Vec::new();
        for member in ty.members() {
            let item = self.value_type(member, &origin.of_member(member.kind.name()), None);
            if members.iter().all(|(known, _)| *known != item) {
                members.push((item, member));
            }
        }
        if let [(only, _)] = &members[..] {
            return only.clone();
        }
        // Any text reads as a string, so the members that know their words are tried before it.
        members.sort_by_key(|(item, _)| *item == Item::global(STRING));
        let last_text = members.iter().rposition(|(_, ty)| is_text(ty));

        let types = members.iter().map(|(item, _)| item.seen_from(&[])).collect();
        self.once(Identity { origin: origin.clone(), members: types }, |item| {
            let mut scope = Scope::default();
            let (mut first, mut body) = (None, String::new());
            for (index, (member, ty)) in members.iter().enumerate() {
                let is_identity = matches!(ty.resolved().kind, Kind::Identityref { .. });
                let is_shared = member.module.last().is_some_and(|module| module == TYPES);
                let named = is_shared && (is_identity || !ty.typedefs.is_empty());
                let name = if named { &member.name } else { ty.resolved().kind.name() };
                let variant = scope.claim(Case::Camel, &[name]);
                let member = member.seen_from(&item.module);
                body += &format!("{variant}({member})");
                if is_identity && Some(index) != last_text {
                    body += &format!(" unless {member}::Other(_)");
                }
                body += ",\n";
                first.get_or_insert(variant);
            }
            let head = format!("{} = {}", item.name, first.unwrap_or_default());
            invocation("union", description, &head, &body)
        })
    }

    /// Names and writes a type the first time that it is needed.
    fn once(&mut self, identity: Identity, write: impl FnOnce(&Item) -> String) -> Item {
        if let Some(item) = self.leaf_types.get(&identity) {
            return item.clone();
        }
        let item = match &identity.origin {
            Origin::Leaf(item) => item.clone(),
            Origin::Named { module, names } => self.layout.claim_type(module, names),
        };
        self.code.add(&item.module, write(&item));
        self.leaf_types.insert(identity, item.clone());
        item
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Enumeration,
    Identities,
    Bits,
}

/// A call of one of the SDK's macros for leaf types.
pub fn invocation(name: &str, description: Option<&str>, head: &str, body: &str) -> String {
    let inside = format!("{}{head} {{\n{}}}", doc(description), indent(body));
    format!("wasil_sdk::__{name}! {{\n{}}}\n", indent(&inside))
}

/// Whether its values cross to the plugin as text.
fn is_text(ty: &Type) -> bool {
    use Kind::{Binary, Boolean, Decimal64, Empty, Integer};
    !matches!(
        ty.resolved().kind,
        Empty | Boolean | Integer { .. } | Decimal64 { .. } | Binary { .. }
    )
}

fn integer(kind: IntegerKind) -> &'static str {
    match kind {
        IntegerKind::Int8 => "i8",
        IntegerKind::Int16 => "i16",
        IntegerKind::Int32 => "i32",
        IntegerKind::Int64 => "i64",
        IntegerKind::Uint8 => "u8",
        IntegerKind::Uint16 => "u16",
        IntegerKind::Uint32 => "u32",
        IntegerKind::Uint64 => "u64",
    }
}

/// An expression for the value, as the server would send it.
pub fn literal(value: &Value) -> String {
    let case = match (value, value.as_integer()) {
        (_, Some(number @ 0..)) => format!("Unsigned({number})"),
        (_, Some(number)) => format!("Signed({number})"),
        (Value::Empty, _) => "Empty".to_owned(),
        (Value::Bool(value), _) => format!("Boolean({value})"),
        (Value::Binary(bytes), _) => format!("Binary(vec!{bytes:?})"),
        (Value::Decimal64(number), _) => {
            let (digits, places) = (number.digits(), number.fraction_digits());
            format!("Decimal(wasil_sdk::Decimal::new({digits}, {places}))")
        }
        (other, _) => format!("Text({:?}.into())", other.to_string()),
    };
    format!("wasil_sdk::Value::{case}")
}
