//! The typedefs, identities and features of a page: its modules' own, and all that it links to.

use std::collections::{BTreeMap, HashMap, HashSet};

use wasil_yang::{Keyword, Module, Schema, Statement, print};

use super::{Facts, escape, item, link, prose};

const SECTIONS: [(Keyword, &str); 3] = [
    (Keyword::Typedef, "types"),
    (Keyword::Identity, "identities"),
    (Keyword::Feature, "features"),
];

pub struct Definitions<'s> {
    schema: &'s Schema,
    /// By module, keyword and name.
    top_level: HashMap<(&'s str, Keyword, &'s str), Statement<'s>>,
    wanted: HashSet<Statement<'s>>,
    pending: Vec<Statement<'s>>,
}

impl<'s> Definitions<'s> {
    pub fn new(schema: &'s Schema) -> Self {
        let all = schema.implemented_modules().flat_map(definitions_of);
        let top_level = all.map(|it| ((module_name(it), it.keyword(), it.text()), it)).collect();
        Self { schema, top_level, wanted: HashSet::new(), pending: Vec::new() }
    }

    pub fn want_all_of(&mut self, module: &'s Module) {
        definitions_of(module).for_each(|definition| self.want(definition));
    }

    fn want(&mut self, definition: Statement<'s>) {
        if self.wanted.insert(definition) {
            self.pending.push(definition);
        }
    }

    pub fn type_link(&mut self, ty: Statement<'s>) -> String {
        self.link(ty, Keyword::Typedef)
    }

    /// The name in `reference`, as a link if it is not built in.
    fn link(&mut self, reference: Statement<'s>, kind: Keyword) -> String {
        let Some(definition) = self.resolve(reference, kind) else {
            return escape(reference.text());
        };
        self.want(definition);
        link(&anchor(definition), reference.text())
    }

    fn resolve(&self, reference: Statement<'s>, kind: Keyword) -> Option<Statement<'s>> {
        let (module, name) = match reference.text().split_once(':') {
            Some((prefix, name)) => {
                let prefixes = print::prefixes(self.schema, reference.source());
                (prefixes.iter().find(|&&(known, _)| known == prefix)?.1.name.as_str(), name)
            }
            None => (module_name(reference), reference.text()),
        };
        let scopes = reference.ancestors().filter(|scope| scope.parent().is_some());
        let mut nested = scopes.filter(|&it| module_name(it) == module).flat_map(|it| it.all(kind));
        self.top_level
            .get(&(module, kind, name))
            .copied()
            .or_else(|| nested.find(|it| it.text() == name))
    }

    /// What is written inside a `type`.
    pub fn restrictions(&mut self, ty: Statement<'s>, facts: &mut Facts) {
        for statement in ty.children() {
            let keyword = statement.keyword();
            match keyword {
                Keyword::Prefixed => {}
                Keyword::Base => facts.html("base", self.link(statement, Keyword::Identity)),
                Keyword::Type => {
                    let mut inner = Facts::default();
                    self.restrictions(statement, &mut inner);
                    facts.html("member", self.type_link(statement) + &inner.render());
                }
                Keyword::Enum | Keyword::Bit => {
                    let about = prose(statement.value_of(Keyword::Description));
                    facts.html(
                        keyword.as_str(),
                        format!("<code>{}</code>{about}", escape(statement.text())),
                    );
                }
                Keyword::Pattern if statement.find(Keyword::Modifier).is_some() => {
                    facts.code("not pattern", statement.argument());
                }
                Keyword::Path => facts.code("leafref path", statement.argument()),
                _ => facts.code(keyword.as_str(), statement.argument()),
            }
        }
    }

    pub fn render(mut self) -> String {
        let mut items = BTreeMap::new();
        while let Some(definition) = self.pending.pop() {
            let place = (definition.keyword().as_str(), module_name(definition), definition.text());
            items.insert((place, anchor(definition)), self.definition(definition));
        }
        let section = |(keyword, title): (Keyword, &str)| {
            let own = items.iter().filter(|(((kind, ..), _), _)| *kind == keyword.as_str());
            let html: String = own.map(|(_, html)| html.as_str()).collect();
            (!html.is_empty()).then(|| format!("<section><h2>{title}</h2>\n{html}</section>\n"))
        };
        SECTIONS.into_iter().filter_map(section).collect()
    }

    fn definition(&mut self, definition: Statement<'s>) -> String {
        let mut facts = Facts::default();
        let mut kinds = Vec::new();
        for statement in definition.children() {
            match statement.keyword() {
                Keyword::Description | Keyword::Prefixed => {}
                Keyword::Type => {
                    kinds.push(self.type_link(statement));
                    self.restrictions(statement, &mut facts);
                }
                Keyword::Base => kinds.push(self.link(statement, Keyword::Identity)),
                keyword => facts.text(keyword.as_str(), statement.argument()),
            }
        }
        if definition.keyword() == Keyword::Identity {
            facts.html("derived", self.derived(definition).unwrap_or_default());
        }
        let summary = format!(
            r#"<span class="kind">{}:</span><span class="name">{}</span> <span class="kind">{}</span>"#,
            module_name(definition),
            definition.text(),
            kinds.join(", "),
        );
        let description = definition.value_of(Keyword::Description);
        item(&anchor(definition), &summary, description, &facts, "", false)
    }

    /// Links to the identities that name this one as their base.
    fn derived(&mut self, base: Statement<'s>) -> Option<String> {
        let schema = self.schema;
        let base =
            schema.find_identity(schema.module_by_name(module_name(base))?.id, base.text())?;
        let derived = schema.identities().filter(|identity| identity.bases.contains(&base.id));
        let links = derived.filter_map(|identity| {
            let module = schema.module(identity.module).name.as_str();
            let definition =
                *self.top_level.get(&(module, Keyword::Identity, identity.name.as_str()))?;
            self.want(definition);
            Some(link(&anchor(definition), &identity.name))
        });
        Some(links.collect::<Vec<_>>().join(", "))
    }
}

fn definitions_of(module: &Module) -> impl Iterator<Item = Statement<'_>> {
    let body = module.sources().iter().flat_map(|source| source.root().children());
    body.filter(|it| SECTIONS.iter().any(|&(keyword, _)| keyword == it.keyword()))
}

fn module_name(statement: Statement<'_>) -> &str {
    let root = statement.source().root();
    if statement.source().is_submodule() {
        return root.value_of(Keyword::BelongsTo).unwrap_or_default();
    }
    root.text()
}

fn anchor(definition: Statement<'_>) -> String {
    let name =
        format!("{}-{}:{}", definition.keyword(), module_name(definition), definition.text());
    if definition.ancestors().count() > 1 {
        format!("{name}@{}", definition.span().start)
    } else {
        name
    }
}
