//! A new plugin's `lib.rs`: an empty handler for each subtree and operation of its modules.

use std::collections::BTreeSet;
use std::sync::Arc;

use wasil_build::generator::names::{Case, Scope};
use wasil_build::generator::{self, Declared, Generated, View};
use wasil_yang::{Module, Node, NodeKind, Schema};

use super::factory_defaults;

/// Taken by the trait's methods.
const METHODS: [&str; 6] = ["init", "start", "cleanup", "migrate", "factory_defaults", "default"];

pub fn source(schema: &Arc<Schema>, modules: &[&Module]) -> String {
    let is_own = |node: Node<'_>| modules.iter().any(|module| module.id == node.module_id());
    // Each outermost node of the plugin's own has handlers, which cover all that is below it.
    let has_handler = |node: Node<'_>| is_own(node) && !node.kind().is_choice_or_case();
    let mut scaffold = Scaffold {
        generated: generator::generate(schema),
        methods: Scope::reserving(&METHODS),
        imports: ["Plugin", "Registrar", "Result"].into(),
        registrations: String::new(),
        handlers: Vec::new(),
    };
    for node in schema.nodes().filter(|&node| is_own(node)) {
        if node.kind().is_operation() {
            scaffold.operation(node);
        } else if node.kind().is_data() && !node.ancestors().any(has_handler) {
            View::all_of(node).for_each(|view| scaffold.subtree(node, view));
        }
    }

    let factory_defaults = factory_defaults::method(schema, modules);
    if !factory_defaults.is_empty() {
        scaffold.imports.insert("Tree");
    }
    let Scaffold { imports, registrations, handlers, .. } = scaffold;
    let names: Vec<_> = modules.iter().map(|module| format!("`{}`", module.name)).collect();
    let methods = match &handlers[..] {
        [] => String::new(),
        handlers => format!("\nimpl Device {{\n{}}}", handlers.join("\n")),
    };
    include_str!("templates/lib.rs.in")
        .replace("{modules}", &names.join(", "))
        .replace("{imports}", &Vec::from_iter(imports).join(", "))
        .replace("{registrar}", if handlers.is_empty() { "_on" } else { "on" })
        .replace("{registrations}", &registrations)
        .replace("{handlers}", &methods)
        .replace("{factory_defaults}", &factory_defaults)
}

struct Scaffold {
    generated: Generated,
    methods: Scope,
    imports: BTreeSet<&'static str>,
    registrations: String,
    handlers: Vec<String>,
}

/// The parts of one handler.
struct Stub {
    register: &'static str,
    verb: &'static str,
    parameters: String,
    returns: String,
    body: String,
}

impl Scaffold {
    /// Looks through a container that only groups others, so that a list in it is handled an entry
    /// at a time.
    fn subtree(&mut self, node: Node<'_>, view: View) {
        let children: Vec<_> = node.data_children().filter(|&child| view.has(child)).collect();
        let is_inner =
            |child: &Node<'_>| matches!(child.kind(), NodeKind::Container | NodeKind::List);
        let only_groups = node.kind() == NodeKind::Container
            && !node.is_presence()
            && !children.is_empty()
            && children.iter().all(is_inner);
        if only_groups {
            return children.into_iter().for_each(|child| self.subtree(child, view));
        }
        let Some(declared) = self.generated.declared(node, view).cloned() else { return };
        let (keys, content) = (&declared.keys, declared.content.concat());
        let stub = if view == View::Config {
            Stub {
                register: "configure",
                verb: "configure",
                parameters: format!("_keys: {keys}, _config: Option<{content}>"),
                returns: "Result".to_owned(),
                body: "// Make the device match. None means deleted, and an error refuses.\n\
                       Ok(())"
                    .to_owned(),
            }
        } else {
            self.imports.insert("Get");
            let (register, holder, nothing) = match node.kind() {
                NodeKind::List | NodeKind::LeafList => ("state_list", "Vec", "Vec::new()"),
                _ => ("state", "Option", "None"),
            };
            Stub {
                register,
                verb: "get",
                parameters: format!("_request: &Get{}", generic(keys)),
                returns: format!("Result<{holder}<{content}>>"),
                body: format!("Ok({nothing})"),
            }
        };
        self.add(node, &declared, stub);
    }

    fn operation(&mut self, node: Node<'_>) {
        let Some(declared) = self.generated.declared(node, View::State).cloned() else { return };
        let [input, output] = &declared.content[..] else { return };
        self.imports.insert("Call");
        let needs_output =
            node.output().is_some_and(|it| it.children().any(Node::is_mandatory_node));
        let body = if needs_output {
            self.imports.insert("Error");
            format!("Err(Error::not_supported(\"{} has no handler yet\"))", node.name())
        } else if output == "()" {
            "Ok(())".to_owned()
        } else {
            format!("Ok({output}::default())")
        };
        let stub = Stub {
            register: "operation",
            verb: "",
            parameters: format!("_input: {input}, _call: &Call{}", generic(&declared.keys)),
            returns: format!("Result{}", generic(output)),
            body,
        };
        self.add(node, &declared, stub);
    }

    fn add(&mut self, node: Node<'_>, declared: &Declared, stub: Stub) {
        let Stub { register, verb, parameters, returns, body } = stub;
        let parent = node.data_parent().map(Node::name).unwrap_or_default();
        let names = ["", parent].map(|parent| format!("{verb} {parent} {}", node.name()));
        let method = self.methods.claim(Case::Snake, &names);
        let (path, constant) = (node.path(), &declared.constant);
        self.registrations += &format!("        on.{register}({constant}, Self::{method})?;\n");
        self.handlers.push(format!(
            "    /// `{path}`\n    fn {method}(&mut self, {parameters}) -> {returns} {{\n        \
             {}\n    }}\n",
            body.replace('\n', "\n        "),
        ));
    }
}

/// The SDK's types take `()` when they are given nothing.
fn generic(argument: &str) -> String {
    if argument == "()" { String::new() } else { format!("<{argument}>") }
}
