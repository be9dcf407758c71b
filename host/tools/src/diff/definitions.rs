//! Changes to a module's header, and to the definitions that other modules can import.

use std::collections::BTreeMap;

use wasil_yang::{Keyword, Statement, Status};

use super::{Comparison, MAY_GROW, MAY_SHRINK, Side, Verdict};
use crate::one_line;

impl<'s> Comparison<'s> {
    pub(super) fn modules(&mut self) {
        let (old, new) = (self.old.module, self.new.module);
        self.subject = format!("module {}", old.name);
        self.value("name", &old.name, &new.name, false);
        if old.name != new.name {
            return;
        }
        self.value("namespace", &old.namespace, &new.namespace, false);
        self.value("prefix", &old.prefix, &new.prefix, true);
        self.documentation("description", old.description(), new.description());

        let (before, after) = (self.old.definitions(), self.new.definitions());
        for (subject, &old) in &before {
            self.subject.clone_from(subject);
            match after.get(subject) {
                Some(&new) => self.definition(old, new),
                None => self.note(Verdict::Breaking, "removed"),
            }
        }
        for subject in after.keys().filter(|subject| !before.contains_key(*subject)) {
            self.subject.clone_from(subject);
            self.note(Verdict::Compatible, "added");
        }
        self.children(self.old.loaded.schema().root(), self.new.loaded.schema().root(), "");
    }

    fn definition(&mut self, old: Statement<'s>, new: Statement<'s>) {
        let (name, sides) = (old.text(), [self.old, self.new]);
        let both = |keyword| (old.value_of(keyword), new.value_of(keyword));
        self.status(status(old), status(new));
        for keyword in [Keyword::Description, Keyword::Reference] {
            self.documentation(keyword.as_str(), both(keyword).0, both(keyword).1);
        }
        let conditions =
            |it: Statement<'s>| it.all(Keyword::IfFeature).map(|it| one_line(it.text()));
        self.members("if-feature", conditions(old), conditions(new), MAY_SHRINK);
        self.addable("units", both(Keyword::Units).0, both(Keyword::Units).1);

        match old.keyword() {
            Keyword::Typedef => {
                let typedefs =
                    sides.map(|side| side.module.typedefs.iter().find(|it| it.name == name));
                let [Some(old), Some(new)] = typedefs else { return };
                self.types(&old.ty, &new.ty);
                let [old, new] = [old, new].map(|it| it.default.as_ref().map(ToString::to_string));
                self.addable("default", old.as_deref(), new.as_deref());
            }
            Keyword::Identity => {
                let [old, new] = sides.map(|side| {
                    let identity = side.loaded.schema().find_identity(side.module.id, name);
                    identity
                        .map(|identity| side.identity_names(&identity.bases))
                        .unwrap_or_default()
                });
                self.members("base", old, new, MAY_GROW);
            }
            Keyword::Extension => {
                let (old, new) = both(Keyword::Argument);
                self.value("argument", old.unwrap_or("none"), new.unwrap_or("none"), false);
            }
            _ => {
                let roots = [(self.old, old), (self.new, new)].map(|(side, statement)| {
                    let mut templates = side.loaded.compiled.templates.iter();
                    templates.find(|it| it.statement.get() == statement).map(|it| it.nodes.root())
                });
                let [Some(old), Some(new)] = roots else { return };
                self.children(old, new, &format!("{} ", self.subject));
            }
        }
    }
}

impl<'s> Side<'s> {
    /// By keyword and name.
    fn definitions(self) -> BTreeMap<String, Statement<'s>> {
        use Keyword::*;
        let body = self.module.sources().iter().flat_map(|source| source.root().children());
        body.filter(|it| matches!(it.keyword(), Extension | Feature | Identity | Typedef))
            .chain(self.loaded.compiled.templates.iter().map(|template| template.statement.get()))
            .chain(self.module.annotations.iter().map(|annotation| annotation.statement.get()))
            .map(|it| {
                (format!("{} {}", it.name().rsplit(':').next().unwrap_or_default(), it.text()), it)
            })
            .collect()
    }
}

fn status(definition: Statement<'_>) -> Status {
    definition.value_of(Keyword::Status).map(Status::from_argument).unwrap_or_default()
}
