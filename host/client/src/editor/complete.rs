//! What Tab offers.

use wasil_data::{Cursor, Node as Data, Tree};
use wasil_yang::value::Kind;
use wasil_yang::{Node, NodeKind, Schema};

use crate::commands::{self, COMMANDS, Command, Subject, help, operation};
use crate::output::{summary, tame};
use crate::paths::{self, PathWithOptionalKeys};
use crate::words::{self, Word};
use crate::{parameters, values};

const MAX_OFFERS: usize = 1000;

pub struct Offer {
    /// It replaces the line from this byte up to the cursor.
    pub start: usize,
    pub text: String,
    pub about: String,
    pub ends_word: bool,
}

pub struct Completion<'s> {
    pub schema: &'s Schema,
    /// Reads what a subtree filter selects: of the configuration alone, or of everything.
    pub fetch: &'s dyn Fn(&str, bool) -> Option<Tree>,
}

/// What is left of a word to complete.
#[derive(Clone, Copy)]
struct Stem<'t> {
    start: usize,
    text: &'t str,
}

impl Stem<'_> {
    /// `text`, if it continues the stem. Quotes do not count, as the user may have left them out.
    fn offer(self, text: String, about: String, ends_word: bool) -> Option<Offer> {
        let unquoted = |text: &str| text.replace(['\'', '"'], "");
        let is_fit = unquoted(&text).starts_with(&unquoted(self.text)) && tame(&text) == text;
        is_fit.then_some(Offer { start: self.start, text, about, ends_word })
    }

    fn words(self, words: &[&str]) -> Vec<Offer> {
        words.iter().filter_map(|&word| self.offer(word.to_owned(), String::new(), true)).collect()
    }
}

/// Which nodes a path may lead through and to.
#[derive(Clone, Copy)]
enum Goal {
    Config,
    Data,
    Action,
    Any,
}

impl Goal {
    fn admits(self, node: Node<'_>) -> bool {
        let is_action = |node: Node<'_>| node.kind() == NodeKind::Action;
        match self {
            _ if node.is_hidden() => false,
            Self::Config => node.is_config(),
            Self::Data => node.kind().is_data(),
            Self::Action => is_action(node) || node.descendants().any(is_action),
            Self::Any => true,
        }
    }
}

impl<'s> Completion<'s> {
    /// For the line up to the cursor.
    pub fn offers(&self, line: &str) -> Vec<Offer> {
        let (before, word) = words::split_unfinished(line);
        let stem = Stem { start: word.value_start, text: &line[word.value_start..] };
        let mut offers = match before.split_first() {
            None if stem.text.starts_with('/') => self.path(self.schema.root(), stem, Goal::Action),
            None => self.commands(stem),
            Some((first, given)) => match commands::find(&first.value) {
                Some(command) => self.own_parameter(command, given, &word, stem),
                None => {
                    self.operation_parameter(&first.value, given, &word, stem).unwrap_or_default()
                }
            },
        };
        offers.truncate(MAX_OFFERS);
        offers
    }

    fn commands(&self, stem: Stem<'_>) -> Vec<Offer> {
        let all: Vec<_> = operation::all(self.schema).filter(|it| !it.is_hidden()).collect();
        let own =
            COMMANDS.iter().map(|command| (command.name.to_owned(), command.about.to_owned()));
        let theirs =
            all.iter().map(|&it| (operation::command_name(it, &all), summary(it.description())));
        let mut offers: Vec<_> =
            own.chain(theirs).filter_map(|(name, about)| stem.offer(name, about, true)).collect();
        offers.sort_by(|a, b| a.text.cmp(&b.text));
        offers
    }

    fn own_parameter(
        &self,
        command: &Command,
        given: &[Word],
        word: &Word,
        stem: Stem<'_>,
    ) -> Vec<Offer> {
        let root = self.schema.root();
        let is_subject =
            |word: &Word| word.name.as_deref().is_none_or(|it| it == "target" || it == "select");
        let subject = given.iter().find(|word| is_subject(word));
        if subject.is_none() && is_subject(word) {
            match command.subject {
                Subject::Content | Subject::Config => return self.path(root, stem, Goal::Config),
                Subject::Data => return self.path(root, stem, Goal::Data),
                Subject::CommandOrPath if stem.text.starts_with('/') => {
                    return self.path(root, stem, Goal::Any);
                }
                Subject::CommandOrPath => return self.commands(stem),
                Subject::Words(words) => return stem.words(words),
                Subject::Other => {}
            }
        }
        let mut offers = Vec::new();
        for &(name, values) in command.options {
            match word.name.as_deref() {
                Some(written) if written == name => return stem.words(values),
                Some(_) => {}
                None => offers.extend(stem.offer(format!("{name}="), values.join("|"), false)),
            }
        }
        let subject = subject.filter(|_| command.subject == Subject::Content);
        match subject
            .and_then(|subject| PathWithOptionalKeys::parse(root, &subject.value).ok())
            .map(|it| it.node())
        {
            Some(leaf) if leaf.ty().is_some() => offers.extend(self.values(leaf, stem)),
            Some(parent) => offers.extend(self.child(parent, given, word, stem, Goal::Config)),
            None => {}
        }
        offers
    }

    fn operation_parameter(
        &self,
        command: &str,
        given: &[Word],
        word: &Word,
        stem: Stem<'_>,
    ) -> Option<Vec<Offer>> {
        let place = operation::find(self.schema, command).ok()?;
        let keys: Vec<_> = place.levels.iter().flat_map(|level| level.missing_keys()).collect();
        if let Some(&key) = keys.iter().find(|key| word.name.as_deref() == Some(key.name())) {
            return Some(self.existing(key, stem));
        }
        let input = place.node().input()?;
        let keys = keys.iter().filter(|key| word.name.is_none() && !is_given(given, key.name()));
        let mut offers: Vec<_> = keys
            .filter_map(|&key| stem.offer(format!("{}=", key.name()), about(key), false))
            .collect();
        offers.extend(self.child(input, given, word, stem, Goal::Data));
        if offers.is_empty() && word.name.is_none() {
            offers = self.values(parameters::default_parameter(input, &Data::new())?, stem);
        }
        Some(offers)
    }

    /// `name=` for a child of `parent`, or its value.
    fn child(
        &self,
        parent: Node<'s>,
        given: &[Word],
        word: &Word,
        stem: Stem<'_>,
        goal: Goal,
    ) -> Vec<Offer> {
        if let Some(name) = &word.name {
            return PathWithOptionalKeys::parse(parent, name)
                .map(|it| self.values(it.node(), stem))
                .unwrap_or_default();
        }
        let Some((place, last)) = last_step(parent, stem) else { return Vec::new() };
        let children = place.node().data_children().filter(|&it| goal.admits(it) && !it.is_key());
        let offer = |child: Node<'_>| {
            let name = paths::name_of(child);
            let is_flag = |it: Node<'_>| it.ty().is_some_and(|ty| ty.kind == Kind::Empty);
            let mark = match child.kind() {
                NodeKind::Leaf if place.levels.is_empty() && is_given(given, &name) => return None,
                NodeKind::Container if !child.data_children().any(is_flag) => "/",
                _ if is_flag(child) => "",
                _ => "=",
            };
            last.offer(name + mark, about(child), mark.is_empty())
        };
        children.filter_map(offer).collect()
    }

    fn values(&self, node: Node<'s>, stem: Stem<'_>) -> Vec<Offer> {
        let Some(ty) = node.ty() else {
            // As in `source=running`.
            let choices =
                node.data_children().filter(|it| it.ty().is_some_and(|ty| ty.kind == Kind::Empty));
            return choices
                .filter_map(|it| stem.offer(it.name().to_owned(), summary(it.description()), true))
                .collect();
        };
        match &ty.kind {
            Kind::Leafref(leafref) if leafref.require_instance => leafref
                .target
                .iter()
                .flat_map(|it| self.existing(self.schema.node(it.node), stem))
                .collect(),
            _ => values::choices(self.schema, ty)
                .into_iter()
                .filter_map(|(value, about)| stem.offer(words::quote(&value), summary(about), true))
                .collect(),
        }
    }

    /// The values that a leaf has on the server.
    fn existing(&self, leaf: Node<'s>, stem: Stem<'_>) -> Vec<Offer> {
        let instances = self.instances(&PathWithOptionalKeys::of(leaf), "");
        let mut values: Vec<_> = instances.iter().filter_map(Cursor::value).collect();
        values.sort();
        values.dedup();
        values
            .iter()
            .filter_map(|it| stem.offer(words::quote(&it.to_string()), String::new(), true))
            .collect()
    }

    fn path(&self, start: Node<'s>, stem: Stem<'_>, goal: Goal) -> Vec<Offer> {
        let Some((mut place, last)) = last_step(start, stem) else { return Vec::new() };
        let slash = if stem.text.is_empty() { "/" } else { "" };
        let (name, has_keys) =
            last.text.split_once('[').map_or((last.text, false), |(name, _)| (name, true));
        let children =
            |parent: Node<'s>| parent.visible_children().filter(move |&it| goal.admits(it));
        let step = |before: &str, child: Node<'_>| {
            let is_end = child.visible_children().next().is_none() || child.kind().is_operation();
            let name = paths::name_of(child);
            let short = last.offer(format!("{before}{name}"), about(child), is_end);
            short.or_else(|| {
                last.offer(
                    format!("{before}{}:{}", child.module().name, child.name()),
                    about(child),
                    is_end,
                )
                .filter(|_| last.text.contains(':'))
            })
        };
        let siblings: Vec<_> =
            children(place.node()).filter_map(|child| step(slash, child)).collect();
        // A name that is complete leads on, to the node's entries or its children.
        let (Ok(node), 0..=1) = (paths::child(place.node(), name), siblings.len()) else {
            return siblings;
        };
        let has_entries = node.keys().len() > 0 || node.kind() == NodeKind::LeafList;
        if has_entries && !(has_keys && last.text.ends_with(']')) {
            place.levels.push(paths::Level { node, keys: Vec::new() });
            return self.entries(&place, name, last);
        }
        let below: Vec<_> =
            children(node).filter_map(|child| step(&format!("{}/", last.text), child)).collect();
        if below.is_empty() || node.kind().is_operation() { siblings } else { below }
    }

    /// The entries that a list or a leaf-list has on the server, as steps of a path.
    fn entries(&self, place: &PathWithOptionalKeys<'s>, name: &str, stem: Stem<'_>) -> Vec<Offer> {
        let list = place.node();
        let selection: String = list.keys().map(|key| paths::element(key, None, "")).collect();
        let names: Vec<_> = list.keys().map(Node::name).chain(list.ty().map(|_| ".")).collect();
        let offer = |entry: &Cursor| {
            let values = entry
                .value()
                .map(std::slice::from_ref)
                .or_else(|| entry.key().map(|key| &**key))?;
            let predicates: String =
                names.iter().zip(values).map(|(name, it)| paths::predicate(name, it)).collect();
            stem.offer(format!("{name}{predicates}"), summary(list.description()), false)
        };
        self.instances(place, &selection).iter().filter_map(offer).collect()
    }

    fn instances(&self, place: &PathWithOptionalKeys<'s>, selection: &str) -> Vec<Cursor> {
        let tree = (self.fetch)(&place.wrap(selection), place.node().is_config());
        place.levels.iter().fold(Vec::from_iter(tree.map(Cursor::new)), |parents, level| {
            parents.iter().flat_map(|parent| parent.instances(level.node.id())).collect()
        })
    }
}

/// The place that the finished steps of a path lead to, and the step in hand.
fn last_step<'s, 't>(
    start: Node<'s>,
    stem: Stem<'t>,
) -> Option<(PathWithOptionalKeys<'s>, Stem<'t>)> {
    let last = paths::split(stem.text, '/').pop()?;
    let finished = &stem.text[..stem.text.len() - last.len()];
    Some((
        PathWithOptionalKeys::parse(start, finished).ok()?,
        Stem { start: stem.start + finished.len(), text: last },
    ))
}

fn is_given(words: &[Word], name: &str) -> bool {
    words.iter().any(|word| word.name.as_ref().unwrap_or(&word.value) == name)
}

/// A node's description or, if it has none, its type.
fn about(node: Node<'_>) -> String {
    summary(Some(node.description().unwrap_or(&help::facts(node))))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    const DATA: &str = r#"<shop xmlns="urn:example:shop"><queue>ann</queue>
        <item><name>tea</name></item><item><name>rye bread</name></item>
        <item><name>red&#x9b;31m</name></item></shop>"#;

    /// Each case gives the lines that the offers make, less the start that they keep.
    #[rstest]
    #[case("co", "", &["count-till "])]
    #[case("commit; sget-", "commit; ", &["sget-config "])]
    #[case("sget ", "sget ", &["/shop"])]
    #[case("sget /shop/p", "sget /shop/", &["pin ", "pay "])]
    #[case("sget /shop:sh", "sget /", &["shop:shop"])]
    #[case("delete /shop/item", "delete /shop/", &["item[name='tea']", "item[name='rye bread']"])]
    #[case("delete /shop/item[name=r", "delete /shop/", &["item[name='rye bread']"])]
    #[case("delete /shop/queue[", "delete /shop/", &["queue[.='ann']"])]
    #[case("merge /shop/item[tea]", "merge /shop/item[tea]/", &["name ", "price ", "size ", "stock"])]
    #[case("merge /shop/item[tea] price=1 ", "merge /shop/item[tea] price=1 ", &["size=", "stock/"])]
    #[case("merge /shop/item[tea] stock/", "merge /shop/item[tea] stock/", &["count="])]
    #[case("merge /shop/item[tea] size=s", "merge /shop/item[tea] size=", &["small "])]
    #[case("merge /shop/pay ", "merge /shop/pay ", &["cash "])]
    #[case("merge /shop special=ry", "merge /shop special=", &["\"rye bread\" "])]
    #[case("sget-config /shop source=c", "sget-config /shop source=", &["candidate "])]
    #[case("open ", "open ", &["hours=", "quietly ", "door="])]
    #[case("order ", "order ", &["name=", "count="])]
    #[case("order name=t", "order name=", &["tea "])]
    #[case("/shop/item[tea]/", "/shop/item[tea]/", &["order "])]
    #[case("sget /nothing/", "", &[])]
    fn offers(#[case] line: &str, #[case] kept: &str, #[case] expected: &[&str]) {
        let schema = crate::test_schema();
        let fetch = |_: &str, _| Some(wasil_data::Parser::new(&schema).xml(DATA).unwrap().value);
        let offers = Completion { schema: &schema, fetch: &fetch }.offers(line);
        let apply = |it: &Offer| {
            format!("{}{}{}", &line[..it.start], it.text, if it.ends_word { " " } else { "" })
        };
        let expected: Vec<_> = expected.iter().map(|rest| format!("{kept}{rest}")).collect();
        assert_eq!(offers.iter().map(apply).collect::<Vec<_>>(), expected);
    }
}
