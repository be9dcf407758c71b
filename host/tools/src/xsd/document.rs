//! One schema document: its frame, and the names that it gives and uses.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use wasil_data::ns;
use wasil_yang::{ModuleId, Node, Schema};

use super::elements::{any_order, is_described};
use super::tag::Tag;

const XML_SCHEMA: &str = "http://www.w3.org/2001/XMLSchema";

/// Hands out names, with a number after one that is taken.
#[derive(Default)]
struct UniqueNames {
    taken: HashSet<String>,
    repeats: HashMap<String, usize>,
}

impl UniqueNames {
    fn take(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.clone()) {
            let repeats = self.repeats.entry(wanted.to_owned()).or_insert(1);
            *repeats += 1;
            name = format!("{wanted}.{repeats}");
        }
        name
    }
}

/// The XML prefix of each module, which is the same in all documents.
pub struct ModulePrefixes(BTreeMap<ModuleId, String>);

impl ModulePrefixes {
    pub fn new(schema: &Schema) -> Self {
        let mut names = UniqueNames::default();
        names.taken.extend(["xs", "xml", "xmlns"].map(str::to_owned));
        Self(schema.implemented_modules().map(|it| (it.id, names.take(&it.prefix))).collect())
    }
}

pub struct Document<'s> {
    pub schema: &'s Schema,
    /// [`ModuleId::NONE`] in the document for a whole datastore.
    pub module: ModuleId,
    /// Whether the other modules' documents are there to refer to.
    pub has_siblings: bool,
    prefixes: &'s ModulePrefixes,
    mentioned: BTreeSet<ModuleId>,
    imported: BTreeSet<ModuleId>,
    names: UniqueNames,
    /// The name of each type, by its definition less that name.
    type_names: HashMap<Tag, String>,
    types: Vec<Tag>,
}

impl<'s> Document<'s> {
    pub fn new(
        schema: &'s Schema,
        prefixes: &'s ModulePrefixes,
        module: ModuleId,
        has_siblings: bool,
    ) -> Self {
        Self {
            schema,
            module,
            has_siblings,
            prefixes,
            mentioned: BTreeSet::new(),
            imported: BTreeSet::new(),
            names: UniqueNames::default(),
            type_names: HashMap::new(),
            types: Vec::new(),
        }
    }

    pub fn of_module(mut self) -> String {
        let (schema, module) = (self.schema, self.schema.module(self.module));
        let is_own = |node: &Node<'_>| node.module_id() == module.id;
        let top_level = schema.root().visible_children().filter(is_own);
        let mut body: Vec<_> = top_level.map(|node| self.element(node)).collect();
        let hosts = schema.nodes().filter(|node| !is_own(node) && is_described(*node));
        for host in hosts.filter(|host| host.data_children().any(|child| is_own(&child))) {
            let added = host.data_children().filter(is_own).map(|node| self.element(node));
            let choice = Tag::new("choice").children(added);
            body.push(Tag::new("group").attribute("name", group_name(host)).child(choice));
        }
        self.finish(&module.namespace, module.description(), body)
    }

    /// `<config>` and `<data>`, around the top-level nodes of all modules.
    pub fn of_datastore(mut self) -> String {
        let root = self.schema.root();
        let members = root.data_children().map(|node| {
            Tag::new("element").attribute("ref", self.import(node.module_id(), node.name()))
        });
        let content = Tag::new("complexType").child(any_order(members.collect()));
        let body = ["config", "data"].map(|name| {
            let element = Tag::new("element").attribute("name", name).child(content.clone());
            element.children(self.uniqueness_constraints(root))
        });
        self.finish(ns::NETCONF, None, body.into())
    }

    /// The name of a type with this definition, which is added if it is new.
    pub fn define_type(&mut self, wanted_name: &str, definition: Tag) -> String {
        let name = self.type_names.entry(definition).or_insert_with_key(|definition| {
            let name = self.names.take(wanted_name);
            self.types.push(definition.clone().attribute("name", &name));
            name
        });
        let name = name.clone();
        self.qualify(self.module, &name)
    }

    pub fn unique_name(&mut self, wanted: &str) -> String {
        self.names.take(wanted)
    }

    pub fn qualify(&mut self, module: ModuleId, name: &str) -> String {
        self.mentioned.insert(module);
        format!("{}:{name}", self.prefix(module))
    }

    /// The name of something that another module's document defines.
    pub fn import(&mut self, module: ModuleId, name: &str) -> String {
        self.imported.insert(module);
        self.qualify(module, name)
    }

    fn prefix(&self, module: ModuleId) -> &str {
        self.prefixes.0.get(&module).map_or("", String::as_str)
    }

    fn finish(self, namespace: &str, description: Option<&str>, body: Vec<Tag>) -> String {
        let mut root = Tag::new("schema").attribute("xmlns:xs", XML_SCHEMA);
        for &module in &self.mentioned {
            let declaration = format!("xmlns:{}", self.prefix(module));
            root = root.attribute(&declaration, &self.schema.module(module).namespace);
        }
        let imports = self.imported.iter().map(|&module| {
            let module = self.schema.module(module);
            let tag = match module.namespace == namespace {
                true => Tag::new("include"),
                false => Tag::new("import").attribute("namespace", &module.namespace),
            };
            tag.attribute("schemaLocation", format!("{}.xsd", module.name))
        });
        let root = root
            .attribute("targetNamespace", namespace)
            .attribute("elementFormDefault", "qualified")
            .documented(description)
            .children(imports)
            .children(body)
            .children(self.types);
        let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
        root.write(&mut text, 0);
        text
    }
}

/// The name of the group in which a module has what it adds to `host`.
pub fn group_name(host: Node<'_>) -> String {
    format!("in-{}.{}", host.name(), host.order())
}
