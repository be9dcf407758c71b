//! `wasil yang tree`: diagrams by RFC 8340.

use wasil_yang::{Diagnostics, Keyword, Module, Node, NodeKind, Source, Statement, Status};

use super::load::Loaded;
use super::{Files, one_line};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    /// Show this many levels, and `...` for what is below them
    #[arg(long, value_name = "N")]
    depth: Option<usize>,
    /// Also show the groupings, `yang-data` and `structure`s
    #[arg(long)]
    templates: bool,
}

pub fn run(args: &Args) -> Result<String, Diagnostics> {
    let loaded = args.files.sources.load(&args.files.files, |set| {
        if args.templates {
            set.keep_templates();
        }
        set.implement_imports().compile()
    })?;
    let diagrams = loaded.files.iter().filter_map(|file| {
        let module = loaded.module_of(file)?;
        let mut diagram = Diagram { module, text: String::new() };
        for section in sections(&loaded, file) {
            diagram.section(&section, args.depth.unwrap_or(usize::MAX));
        }
        let heading = format!("{}: {}\n", file.root().keyword(), file.name());
        (!diagram.text.is_empty()).then(|| heading + &diagram.text)
    });
    Ok(diagrams.collect::<Vec<_>>().join("\n"))
}

/// A part of a module's diagram.
pub struct Section<'s> {
    /// `None` for the data nodes.
    pub title: Option<String>,
    pub nodes: Vec<Node<'s>>,
}

/// The sections of a module or a submodule, in the order of RFC 8340 section 2.
pub fn sections<'s>(loaded: &'s Loaded, file: &'s Source) -> Vec<Section<'s>> {
    let Some(module) = loaded.module_of(file) else { return Vec::new() };
    let schema = loaded.schema();
    let sources = if file.is_submodule() { std::slice::from_ref(file) } else { module.sources() };
    let top_level = |is_wanted: fn(NodeKind) -> bool| {
        let own = schema.root().children().filter(|node| node.module_id() == module.id);
        own.filter(move |&node| {
            is_wanted(node.kind()) && (!file.is_submodule() || brings(file, node))
        })
    };
    let titled = |title: String, nodes: Vec<Node<'s>>| Section { title: Some(title), nodes };

    let data = top_level(|kind| !matches!(kind, NodeKind::Rpc | NodeKind::Notification));
    let mut sections = vec![Section { title: None, nodes: data.collect() }];
    // What is added to a module that is shown, is shown there.
    let is_shown = |target: Node<'_>| {
        !file.is_submodule() && loaded.files.iter().any(|it| it.name() == target.module().name)
    };
    let added: Vec<_> = schema
        .nodes()
        .filter(|node| node.module_id() == module.id && node.augment().is_some())
        .filter(|node| !node.parent().is_some_and(is_shown))
        .collect();
    for augment in sources.iter().flat_map(|source| source.root().all(Keyword::Augment)) {
        let nodes = added.iter().copied().filter(|node| node.augment() == Some(augment));
        let target: String = augment.text().split_whitespace().collect();
        sections.push(titled(format!("augment {target}"), nodes.collect()));
    }
    sections.push(titled("rpcs".into(), top_level(|kind| kind == NodeKind::Rpc).collect()));
    let notifications = top_level(|kind| kind == NodeKind::Notification);
    sections.push(titled("notifications".into(), notifications.collect()));
    for template in &loaded.compiled.templates {
        let statement = template.statement.get();
        if sources.contains(statement.source()) {
            let keyword = statement.name().rsplit(':').next().unwrap_or_default();
            let nodes = template.nodes.root().children().collect();
            sections.push(titled(format!("{keyword} {}", one_line(statement.text())), nodes));
        }
    }
    sections.retain(|section| !section.nodes.is_empty());
    sections
}

/// Whether a top-level node is written in this submodule, or may come from a `uses` of it.
fn brings(submodule: &Source, node: Node<'_>) -> bool {
    let is_used = |it: Statement<'_>| {
        it.ancestors().count() > 1 && submodule.root().find(Keyword::Uses).is_some()
    };
    node.statement().is_some_and(|it| it.parent() == Some(submodule.root()) || is_used(it))
}

/// The children that a diagram shows: not an input or an output with nothing in it.
pub fn shown_children(node: Node<'_>) -> Vec<Node<'_>> {
    node.children()
        .filter(|child| !node.kind().is_operation() || child.children().len() > 0)
        .collect()
}

/// `rw`, `ro` and the others of RFC 8340 section 2.6.
pub fn flags(node: Node<'_>) -> &'static str {
    let is_input = || node.ancestors().chain([node]).any(|it| it.kind() == NodeKind::Input);
    match node.kind() {
        NodeKind::Case => "",
        NodeKind::Rpc | NodeKind::Action => "-x",
        NodeKind::Notification => "-n",
        _ if node.extension("ietf-yang-schema-mount", "mount-point").is_some() => "mp",
        _ if node.is_config() => "rw",
        _ if is_input() => "-w",
        _ => "ro",
    }
}

/// The name as a diagram of `module` has it, with the mark of its kind.
pub fn label(node: Node<'_>, module: &Module) -> String {
    let name = if node.module_id() == module.id {
        node.name().to_owned()
    } else {
        format!("{}:{}", node.module().prefix, node.name())
    };
    let optional = if node.is_mandatory() || node.is_key() { "" } else { "?" };
    match node.kind() {
        NodeKind::Case => format!(":({name})"),
        NodeKind::Choice => format!("({name}){optional}"),
        NodeKind::Container if node.is_presence() => name + "!",
        NodeKind::Leaf | NodeKind::Anydata | NodeKind::Anyxml => name + optional,
        NodeKind::LeafList => name + "*",
        NodeKind::List => {
            format!("{name}* [{}]", node.keys().map(Node::name).collect::<Vec<_>>().join(" "))
        }
        _ => name,
    }
}

struct Diagram<'s> {
    module: &'s Module,
    text: String,
}

impl Diagram<'_> {
    fn section(&mut self, section: &Section<'_>, depth: usize) {
        let Some(title) = &section.title else {
            return self.siblings(&section.nodes, "  ", None, depth);
        };
        let is_augment = |line: &str| line.starts_with("  augment ");
        if !(title.starts_with("augment ") && self.text.lines().any(is_augment)) {
            self.text.push('\n');
        }
        self.text.push_str(&format!("  {title}:\n"));
        self.siblings(&section.nodes, "    ", None, depth);
    }

    /// The types of siblings start in one column, which goes on through choices and cases.
    fn siblings(&mut self, nodes: &[Node<'_>], indent: &str, width: Option<usize>, depth: usize) {
        if depth == 0 && !nodes.is_empty() {
            return self.text.extend([indent, "...\n"]);
        }
        let width = width.unwrap_or_else(|| self.width(nodes));
        for (position, &node) in nodes.iter().enumerate() {
            let line = self.line(node, width);
            self.text.extend([indent, &line, "\n"]);
            let indent =
                format!("{indent}{}  ", if position + 1 < nodes.len() { '|' } else { ' ' });
            let is_transparent = node.kind().is_choice_or_case();
            let width = is_transparent.then(|| width.saturating_sub(3));
            self.siblings(
                &shown_children(node),
                &indent,
                width,
                depth - usize::from(!is_transparent),
            );
        }
    }

    fn width(&self, nodes: &[Node<'_>]) -> usize {
        let width = |&node: &Node<'_>| match node.kind() {
            NodeKind::Choice | NodeKind::Case => 3 + self.width(&shown_children(node)),
            _ if node.module_id() == self.module.id => node.name().len(),
            _ => node.module().prefix.len() + 1 + node.name().len(),
        };
        nodes.iter().map(width).max().unwrap_or(0)
    }

    fn line(&self, node: Node<'_>, width: usize) -> String {
        // A shorthand case has no statement, so its node speaks for it.
        let is_shorthand = node.kind() == NodeKind::Case && node.statement().is_none();
        let status = match node.children().next().filter(|_| is_shorthand).unwrap_or(node).status()
        {
            Status::Current => '+',
            Status::Deprecated => 'x',
            Status::Obsolete => 'o',
        };
        let space = if node.kind() == NodeKind::Case { "" } else { " " };
        let label = label(node, self.module);
        let mut line = format!("{status}--{}{space}{label}", flags(node));
        if let Some(ty) = type_name(node) {
            line.extend([" ".repeat((width + 4).saturating_sub(label.len())), ty]);
        }
        let mut features: Vec<String> = Vec::new();
        for feature in node.if_features().map(one_line) {
            if !features.contains(&feature) {
                features.push(feature);
            }
        }
        if !features.is_empty() {
            line.push_str(&format!(" {{{}}}?", features.join(",")));
        }
        line
    }
}

fn type_name(node: Node<'_>) -> Option<String> {
    if matches!(node.kind(), NodeKind::Anydata | NodeKind::Anyxml) {
        return Some(format!("<{}>", node.kind()));
    }
    let ty = node.type_statement()?;
    let Some(path) = ty.value_of(Keyword::Path) else { return Some(ty.text().to_owned()) };
    // A prefix is shown only where it changes.
    let mut current = node.module().prefix.as_str();
    let steps = path.split('/').map(|step| match step.split_once(':') {
        Some((prefix, name)) if prefix == std::mem::replace(&mut current, prefix) => name,
        _ => step,
    });
    Some(format!("-> {}", one_line(&steps.collect::<Vec<_>>().join("/"))))
}
