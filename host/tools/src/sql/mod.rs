//! `wasil yang sql`: a script for SQLite that describes modules.

mod literal;

use wasil_yang::value::{Kind, Ranges, Type, TypeName};
use wasil_yang::{IdentityId, Keyword, Module, Node, NodeId, Schema, Typedef};

use self::literal::Literal;
use super::load::Loaded;

const TABLES: &str = include_str!("tables.sql");

/// The script replaces its modules' rows, so many scripts can fill one database, and fill it again.
pub fn script(loaded: &Loaded) -> String {
    let mut script = Script { schema: loaded.schema(), text: format!("BEGIN;\n{TABLES}") };
    loaded.modules().for_each(|module| script.module(module));
    script.text + "COMMIT;\n"
}

struct Script<'s> {
    schema: &'s Schema,
    text: String,
}

impl Script<'_> {
    fn module(&mut self, module: &Module) {
        let (schema, name) = (self.schema, module.name.as_str());
        self.text += &format!("DELETE FROM modules WHERE name = {};\n", name.to_sql());
        for table in ["imports", "nodes", "types", "restrictions", "identities", "features"] {
            self.text += &format!("DELETE FROM {table} WHERE module = {};\n", name.to_sql());
        }
        let says = |keyword| module.source()?.root().value_of(keyword);
        self.insert(
            "modules",
            &[
                &name,
                &module.revision.as_deref(),
                &module.namespace.as_str(),
                &module.prefix.as_str(),
                &says(Keyword::YangVersion).unwrap_or("1"),
                &says(Keyword::Organization),
                &says(Keyword::Contact),
                &says(Keyword::Description),
                &says(Keyword::Reference),
            ],
        );
        for &imported in &module.imports {
            self.insert("imports", &[&name, &schema.module(imported).name.as_str()]);
        }
        for feature in &module.features {
            let description = feature.statement.get().value_of(Keyword::Description);
            self.insert(
                "features",
                &[&name, &feature.name.as_str(), &feature.enabled, &description],
            );
        }
        for identity in schema.identities().filter(|it| it.module == module.id && it.enabled) {
            let bases = joined(identity.bases.iter().map(|&base| self.identity_name(base)), " ");
            self.insert(
                "identities",
                &[&name, &identity.name.as_str(), &bases, &identity.description()],
            );
        }
        module.typedefs.iter().for_each(|typedef| self.typedef(name, typedef));
        let own = schema.nodes().filter(|node| node.module_id() == module.id);
        own.filter(|node| !node.kind().is_choice_or_case()).for_each(|node| self.node(name, node));
    }

    fn typedef(&mut self, module: &str, typedef: &Typedef) {
        let says = |keyword| typedef.statement.get().value_of(keyword);
        // The first of its typedefs is itself.
        let parent = typedef.ty.typedefs.get(1).map(|parent| &**parent);
        let base_type = typedef.ty.kind.name();
        self.insert(
            "types",
            &[
                &module,
                &typedef.name.as_str(),
                &parent.map(|parent| parent.module.as_str()),
                &parent.map_or(base_type, |parent| parent.name.as_str()),
                &base_type,
                &typedef.default.as_ref().map(ToString::to_string),
                &says(Keyword::Units),
                &says(Keyword::Status).unwrap_or("current"),
                &says(Keyword::Description),
                &says(Keyword::Reference),
            ],
        );
        self.restrictions(module, &typedef.name, &typedef.ty);
    }

    fn node(&mut self, module: &str, node: Node<'_>) {
        let (path, ty) = (node.path(), node.ty());
        let typedef: Option<&TypeName> = ty.and_then(|ty| ty.typedefs.first()).map(|it| &**it);
        self.insert(
            "nodes",
            &[
                &module,
                &path,
                &node.data_parent().filter(|parent| parent.id() != NodeId::ROOT).map(Node::path),
                &node.name(),
                &node.kind().as_str(),
                &node.is_config(),
                &(node.is_key() || node.is_mandatory_node()),
                &joined(node.keys().map(|key| key.name().to_owned()), " "),
                &typedef.map(|typedef| typedef.module.as_str()),
                &ty.map(Type::name),
                &ty.map(|ty| ty.kind.name()),
                &joined(node.defaults().iter().map(ToString::to_string), "\n"),
                &node.units(),
                &node.status().as_str(),
                &node.description(),
                &node.reference(),
            ],
        );
        ty.into_iter().for_each(|ty| self.restrictions(module, &path, ty));
    }

    /// All the restrictions that are in force, whichever typedef states them.
    fn restrictions(&mut self, module: &str, owner: &str, ty: &Type) {
        let is_union = matches!(ty.kind, Kind::Union(_));
        for (number, member) in (1_usize..).zip(ty.members()) {
            let heading = is_union.then(|| ("type", member.name().to_owned(), None));
            for (kind, value, description) in
                heading.into_iter().chain(self.restrictions_of(member))
            {
                self.insert(
                    "restrictions",
                    &[&module, &owner, &number, &kind, &value, &description],
                );
            }
        }
    }

    /// The kind, the value and the description of each.
    fn restrictions_of<'t>(&self, ty: &'t Type) -> Vec<(&'static str, String, Option<&'t str>)> {
        let bounds = |kind, ranges: &Ranges| {
            ranges.is_restricted().then(|| (kind, ranges.to_string(), None))
        };
        match &ty.kind {
            Kind::Integer { range, .. } => bounds("range", range).into_iter().collect(),
            Kind::Decimal64 { fraction_digits, range } => {
                let digits = ("fraction-digits", fraction_digits.to_string(), None);
                std::iter::once(digits).chain(bounds("range", range)).collect()
            }
            Kind::String { length, patterns, .. } => {
                let patterns = patterns.iter().map(|it| {
                    let kind = if it.invert_match { "inverted-pattern" } else { "pattern" };
                    (kind, it.pattern.source().to_owned(), None)
                });
                bounds("length", length).into_iter().chain(patterns).collect()
            }
            Kind::Binary { length } => bounds("length", length).into_iter().collect(),
            Kind::Enumeration(members) => {
                members.iter().map(|it| ("enum", it.name.to_string(), it.description())).collect()
            }
            Kind::Bits(bits) => {
                bits.iter().map(|it| ("bit", it.name.to_string(), it.description())).collect()
            }
            Kind::Identityref { bases } => {
                bases.iter().map(|&base| ("base", self.identity_name(base), None)).collect()
            }
            Kind::Leafref(leafref) => {
                let target = leafref.target.as_ref().map(|it| self.schema.node(it.node).path());
                let target = target.map(|path| ("target", path, None));
                std::iter::once(("path", leafref.path.to_string(), None)).chain(target).collect()
            }
            Kind::Empty | Kind::Boolean | Kind::InstanceIdentifier { .. } | Kind::Union(_) => {
                Vec::new()
            }
        }
    }

    fn identity_name(&self, identity: IdentityId) -> String {
        self.schema.identity(identity).to_value().to_string()
    }

    fn insert(&mut self, table: &str, row: &[&dyn Literal]) {
        let values: Vec<_> = row.iter().map(|value| value.to_sql()).collect();
        self.text += &format!("INSERT INTO {table} VALUES ({});\n", values.join(", "));
    }
}

/// `None` if there are no parts.
fn joined(parts: impl Iterator<Item = String>, separator: &str) -> Option<String> {
    let parts: Vec<_> = parts.collect();
    (!parts.is_empty()).then(|| parts.join(separator))
}
