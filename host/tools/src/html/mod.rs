//! `wasil yang html`: one page that needs nothing else.

mod definitions;

use wasil_yang::value::Kind;
use wasil_yang::{Keyword, Module, Node, NodeKind, Source, Status};

use self::definitions::Definitions;
use super::load::Loaded;
use super::tree::{Section, flags, label, sections, shown_children};

pub fn page(loaded: &Loaded) -> String {
    let mut page = Page { loaded, definitions: Definitions::new(loaded.schema()) };
    let modules: String = loaded.files.iter().filter_map(|file| page.module(file)).collect();
    let title = escape(&loaded.files.iter().map(Source::name).collect::<Vec<_>>().join(", "));
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<nav>
<strong>{title}</strong>
<input id="search" type="search" placeholder="Search names and descriptions ( / )" aria-label="Search">
<span id="count" role="status"></span>
<button id="unfold">Unfold all</button><button id="fold">Fold all</button>
</nav>
<main>
{modules}{definitions}</main>
<script>
{script}</script>
</body>
</html>
"#,
        style = include_str!("page.css"),
        definitions = page.definitions.render(),
        script = include_str!("page.js"),
    )
}

struct Page<'s> {
    loaded: &'s Loaded,
    definitions: Definitions<'s>,
}

impl<'s> Page<'s> {
    fn module(&mut self, file: &'s Source) -> Option<String> {
        let module = self.loaded.module_of(file)?;
        self.definitions.want_all_of(module);
        let root = file.root();
        let mut facts = Facts::default();
        facts.code("namespace", Some(&module.namespace));
        facts.code("prefix", Some(&module.prefix));
        facts.code("revision", file.revision());
        facts.text("organization", root.value_of(Keyword::Organization));
        let imports =
            module.imports.iter().map(|&id| self.loaded.schema().module(id).name.as_str());
        facts.code("imports", Some(&imports.collect::<Vec<_>>().join(", ")));
        let mut html = format!("<h1>{} {}</h1>\n{}", root.keyword(), file.name(), facts.render());
        if let Some(description) = root.value_of(Keyword::Description) {
            let about = prose(Some(description));
            html.push_str(&format!("<details><summary>Description</summary>{about}</details>\n"));
        }
        for Section { title, nodes } in sections(self.loaded, file) {
            let title = escape(title.as_deref().unwrap_or("data"));
            let nodes: String = nodes.into_iter().map(|node| self.node(node, module)).collect();
            html.push_str(&format!("<section><h2>{title}</h2>\n{nodes}</section>\n"));
        }
        Some(html)
    }

    fn node(&mut self, node: Node<'s>, module: &Module) -> String {
        if node.is_hidden() {
            return String::new();
        }
        let ty = node.type_statement();
        let access = flags(node);
        let kind = match ty {
            Some(ty) => self.definitions.type_link(ty),
            None => node.kind().to_string(),
        };
        let summary = format!(
            r#"<span class="flags {access}">{access}</span><span class="name {}">{}</span> <span class="kind">{kind}</span>"#,
            node.status().as_str(),
            label(node, module),
        );
        let mut facts = self.facts(node);
        if let Some(ty) = ty {
            self.definitions.restrictions(ty, &mut facts);
        }
        let children: String =
            shown_children(node).into_iter().map(|it| self.node(it, module)).collect();
        let is_open = !children.is_empty() && node.ancestors().count() == 1;
        item(&anchor(node), &summary, node.description(), &facts, &children, is_open)
    }

    fn facts(&self, node: Node<'s>) -> Facts {
        let mut facts = Facts::default();
        if !node.kind().is_choice_or_case() {
            facts.code("path", Some(&node.path()));
        }
        for member in node.ty().into_iter().flat_map(|ty| ty.members()) {
            if let Kind::Leafref(leafref) = &member.kind
                && let Some(target) = leafref.target.as_ref().map(|it| node.schema().node(it.node))
            {
                let is_here = self.loaded.modules().any(|module| module.id == target.module_id());
                let path = format!("<code>{}</code>", target.path());
                facts.html("refers to", if is_here { link(&anchor(target), &path) } else { path });
            }
        }
        for default in node.defaults() {
            facts.code("default", Some(&default.to_string()));
        }
        facts.code("default", node.default_case().map(Node::name));
        facts.text("units", node.units());
        facts.text("status", (node.status() != Status::Current).then(|| node.status().as_str()));
        facts.text("mandatory", node.is_mandatory().then_some("true"));
        facts.text("ordered by", node.is_user_ordered().then_some("user"));
        if node.kind() == NodeKind::Container {
            facts.text("presence", node.statement().and_then(|it| it.value_of(Keyword::Presence)));
        }
        let min = (node.min_elements() > 0).then(|| node.min_elements().to_string());
        facts.text("min-elements", min.as_deref());
        facts.text("max-elements", node.max_elements().map(|max| max.to_string()).as_deref());
        node.if_features().for_each(|it| facts.code("if-feature", Some(it)));
        node.whens().iter().for_each(|it| facts.code("when", Some(it.text())));
        node.musts().iter().for_each(|it| facts.code("must", Some(it.text())));
        node.uniques().iter().for_each(|it| facts.code("unique", Some(it.statement.get().text())));
        for statement in node.extensions().iter().map(|it| it.statement.get()) {
            facts.code("extension", Some(&format!("{} {}", statement.name(), statement.text())));
        }
        facts.text("reference", node.reference());
        facts
    }
}

/// A table of names and values. Each method leaves out a value that is missing or empty.
#[derive(Default)]
struct Facts(String);

impl Facts {
    fn html(&mut self, name: &str, html: String) {
        if !html.is_empty() {
            self.0.push_str(&format!("<dt>{name}</dt><dd>{html}</dd>"));
        }
    }

    fn text(&mut self, name: &str, text: Option<&str>) {
        self.html(name, escape(text.unwrap_or_default()));
    }

    fn code(&mut self, name: &str, text: Option<&str>) {
        if let Some(text) = text.filter(|text| !text.is_empty()) {
            self.html(name, format!("<code>{}</code>", escape(text)));
        }
    }

    fn render(&self) -> String {
        if self.0.is_empty() { String::new() } else { format!("<dl>{}</dl>", self.0) }
    }
}

/// Something that folds, and that a search can find.
fn item(
    id: &str,
    summary: &str,
    description: Option<&str>,
    facts: &Facts,
    children: &str,
    is_open: bool,
) -> String {
    let open = if is_open { " open" } else { "" };
    let class = if children.is_empty() { "item" } else { "item branch" };
    format!(
        "<details class=\"{class}\" id=\"{id}\"{open}><summary>{summary}</summary>\
         <div class=\"about\" tabindex=\"0\">{}{}</div>\n{children}</details>\n",
        prose(description),
        facts.render(),
    )
}

/// A choice can have the name of a node in it, so this has every step of the schema tree.
fn anchor(node: Node<'_>) -> String {
    let Some(parent) = node.parent() else { return String::new() };
    if parent.module_id() == node.module_id() {
        return format!("{}/{}", anchor(parent), node.name());
    }
    format!("{}/{}:{}", anchor(parent), node.module().name, node.name())
}

fn link(anchor: &str, html: &str) -> String {
    format!("<a href=\"#{anchor}\">{html}</a>")
}

fn prose(text: Option<&str>) -> String {
    text.map(|text| format!("<p>{}</p>", escape(text.trim()))).unwrap_or_default()
}

/// Identifiers need none of this.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
