//! What Tab offers.

use wasil_data::{Cursor, Node as Data, Tree};
use wasil_yang::value::Kind;
use wasil_yang::{Node, NodeKind, Schema};

use super::offer::{Offer, Stem};
use crate::commands::{self, Command, Subject, help, operation};
use crate::output::summary;
use crate::paths::{self, Level, PathWithOptionalKeys, Readings, WorkingPath};
use crate::words::{self, Word};
use crate::{parameters, redirection, values};

const MAX_OFFERS: usize = 1000;

pub struct Completion<'s> {
    pub schema: &'s Schema,
    pub working_path: &'s WorkingPath,
    /// Reads what a subtree filter selects: of the configuration alone, or of everything.
    pub fetch: &'s dyn Fn(&str, bool) -> Option<Tree>,
}

/// Which nodes a path may lead through and to.
#[derive(Clone, Copy)]
enum Goal {
    Config,
    Data,
    Branch,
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
            Self::Branch => matches!(node.kind(), NodeKind::Container | NodeKind::List),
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
            None if stem.text.contains('/') => self.path(stem, Goal::Action),
            None => self.commands(stem),
            Some((_, [.., last])) if last.may_redirect && last.value == "|" => {
                stem.words(&[redirection::FILTER])
            }
            Some((first, given)) => match commands::find(self.schema, &first.value) {
                Some(command) if command.count_own(self.schema, given) < given.len() => Vec::new(),
                Some(command) => self.own_parameter(command, given, &word, stem),
                None if given.iter().any(|word| word.may_redirect) => Vec::new(),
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
        let own = commands::offered(self.schema)
            .filter_map(|it| stem.offer(it.name.to_owned(), || it.about.to_owned(), true));
        let theirs = all.iter().filter_map(|&it| {
            let about = || summary(it.description());
            stem.offer_also_as(it.name(), operation::command_name(it, &all), about, true)
        });
        let mut offers: Vec<_> = own.chain(theirs).collect();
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
        let is_subject =
            |word: &Word| word.name.as_deref().is_none_or(|it| it == "target" || it == "select");
        // After `cd`, `merge` takes the children of that node with no path before them.
        let merges_here = command.name == "merge"
            && !self.working_path.is_root()
            && given.first().unwrap_or(word).name.is_some();
        let subject = given.iter().find(|word| is_subject(word) && !merges_here);
        if subject.is_none() && is_subject(word) && !merges_here {
            // An XPath always starts at the root.
            let from_root = Completion { working_path: &WorkingPath::default(), ..*self };
            let start = if command.name.starts_with("xget") { &from_root } else { self };
            match command.subject {
                Subject::Content | Subject::Config => return start.path(stem, Goal::Config),
                Subject::Data => return start.path(stem, Goal::Data),
                Subject::Branch => return self.path(stem, Goal::Branch),
                Subject::CommandOrPath if stem.text.contains('/') => {
                    return self.path(stem, Goal::Any);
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
                None => offers.extend(stem.offer(format!("{name}="), || values.join("|"), false)),
            }
        }
        let subject = subject.map(|word| word.value.as_str()).or(merges_here.then_some("."));
        let subject = subject.filter(|_| command.subject == Subject::Content);
        let readings = subject.and_then(|it| self.working_path.readings(self.schema, it).ok());
        for path in readings.into_iter().flat_map(|it| it.prefer(Node::is_config).all()) {
            offers.extend(match path.node() {
                leaf if leaf.ty().is_some() => self.values(leaf, stem),
                parent => self.child(parent, given, word, stem, Goal::Config),
            });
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
        let mut place = operation::find(self.schema, self.working_path, command).ok()?;
        self.working_path.lend_keys(&mut place);
        let keys: Vec<_> = place.levels.iter().flat_map(|level| level.missing_keys()).collect();
        if let Some(&key) = keys.iter().find(|key| word.name.as_deref() == Some(key.name())) {
            return Some(self.existing(key, stem));
        }
        let input = place.node().input()?;
        let keys = keys.iter().filter(|key| word.name.is_none() && !is_given(given, key.name()));
        let mut offers: Vec<_> = keys
            .filter_map(|&key| stem.offer(format!("{}=", key.name()), || about(key), false))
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
        let (finished, last) = stem.last_step();
        let parents = nodes(PathWithOptionalKeys::readings(parent, finished));
        let children = parents.into_iter().flat_map(Node::data_children);
        let children = children.filter(|&it| goal.admits(it) && !it.is_key());
        let offer = |child: Node<'_>| {
            let name = paths::name_of(child);
            let is_flag = |it: Node<'_>| it.ty().is_some_and(|ty| ty.kind == Kind::Empty);
            let mark = match child.kind() {
                NodeKind::Leaf if finished.is_empty() && is_given(given, &name) => return None,
                NodeKind::Container if !child.data_children().any(is_flag) => "/",
                _ if is_flag(child) => "",
                _ => "=",
            };
            last.offer_also_as(child.name(), name + mark, || about(child), mark.is_empty())
        };
        children.filter_map(offer).collect()
    }

    fn values(&self, node: Node<'s>, stem: Stem<'_>) -> Vec<Offer> {
        let Some(ty) = node.ty() else {
            // As in `source=running`.
            let choices =
                node.data_children().filter(|it| it.ty().is_some_and(|ty| ty.kind == Kind::Empty));
            return choices
                .filter_map(|it| {
                    stem.offer(it.name().to_owned(), || summary(it.description()), true)
                })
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
                .filter_map(|(value, about)| {
                    // An identity has its module only if another has the same name.
                    let name = value.split_once(':').map_or(value.as_str(), |(_, name)| name);
                    stem.offer_also_as(name, words::quote(&value), || summary(about), true)
                })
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
            .filter_map(|it| stem.offer(words::quote(&it.to_string()), String::new, true))
            .collect()
    }

    fn path(&self, stem: Stem<'_>, goal: Goal) -> Vec<Offer> {
        let readings = |text: &str| self.working_path.readings(self.schema, text);
        let (finished, last) = stem.last_step();
        let slash = if stem.text.is_empty() && self.working_path.is_root() { "/" } else { "" };
        let siblings = steps(&nodes(readings(finished)), slash, last, goal);

        // A name that is complete leads on, to the node's entries or its children.
        let (name, predicates) = last.text.split_at(last.text.find('[').unwrap_or(last.text.len()));
        let named = readings(&format!("{finished}{name}")).map(Readings::all).unwrap_or_default();
        let named: Vec<_> = named.into_iter().filter(|it| goal.admits(it.node())).collect();
        if name.is_empty() || named.is_empty() || siblings.len() > named.len() {
            return siblings;
        }
        let lacks_keys = |level: &Level<'_>| {
            level.missing_keys().next().is_some()
                || (level.node.kind() == NodeKind::LeafList && level.keys.is_empty())
        };
        let mut whole = readings(stem.text).map(Readings::all).unwrap_or_default();
        whole.retain(|it| goal.admits(it.node()) && !it.levels.last().is_some_and(lacks_keys));
        if whole.is_empty() || !(predicates.is_empty() || predicates.ends_with(']')) {
            return named.iter().flat_map(|path| self.entries(path, name, last)).collect();
        }
        let parents = whole.iter().map(|it| it.node()).filter(|it| !it.kind().is_operation());
        let below = steps(&parents.collect::<Vec<_>>(), &format!("{}/", last.text), last, goal);
        if below.is_empty() { siblings } else { below }
    }

    /// The entries that a list or a leaf-list has on the server, as steps of a path.
    fn entries(&self, path: &PathWithOptionalKeys<'s>, name: &str, stem: Stem<'_>) -> Vec<Offer> {
        let list = path.node();
        let selection: String = list.keys().map(|key| paths::element(key, None, "")).collect();
        let names: Vec<_> = list.keys().map(Node::name).chain(list.ty().map(|_| ".")).collect();
        let instances = self.instances(path, &selection);
        let mut typed = paths::split(&stem.text[name.len()..], ']');
        let in_hand = typed.pop().unwrap_or_default();
        let is_short =
            |predicate: &&str| paths::split(predicate.trim_start_matches('['), '=').len() == 1;
        // The keys that are typed keep their form, `[name=value]` or `[value]`.
        let offers = |rest_is_short: bool| -> Vec<Offer> {
            let offer = |entry: &Cursor| {
                let values = entry.value().map(std::slice::from_ref);
                let values = values.or_else(|| entry.key().map(|key| &**key))?;
                let predicates =
                    names.iter().zip(values).enumerate().map(|(index, (name, value))| match typed
                        .get(index)
                        .map_or(rest_is_short, is_short)
                    {
                        true => paths::short_predicate(value),
                        false => paths::predicate(name, value),
                    });
                let text = name.to_owned() + &predicates.collect::<String>();
                stem.offer(text, || summary(list.description()), false)
            };
            instances.iter().filter_map(offer).collect()
        };
        let prefers_short = match in_hand {
            "" | "[" => typed.last().is_some_and(is_short),
            _ => is_short(&in_hand),
        };
        let preferred = offers(prefers_short);
        if preferred.is_empty() { offers(!prefers_short) } else { preferred }
    }

    fn instances(&self, place: &PathWithOptionalKeys<'s>, selection: &str) -> Vec<Cursor> {
        let tree = (self.fetch)(&place.wrap(selection), place.node().is_config());
        place.levels.iter().fold(Vec::from_iter(tree.map(Cursor::new)), |parents, level| {
            parents.iter().flat_map(|parent| parent.instances(level.node.id())).collect()
        })
    }
}

/// The nodes that a path may mean. A wrong path has none.
fn nodes(readings: crate::error::Result<Readings<'_>>) -> Vec<Node<'_>> {
    readings.into_iter().flat_map(Readings::all).map(|path| path.node()).collect()
}

/// The children of `parents` as steps of a path, each with `before` in front of it.
fn steps(parents: &[Node<'_>], before: &str, stem: Stem<'_>, goal: Goal) -> Vec<Offer> {
    let offer = |child: Node<'_>| {
        let short = format!("{before}{}", child.name());
        let long = format!("{before}{}", paths::qualified_name(child));
        if !(stem.starts(&short) || stem.starts(&long)) || !goal.admits(child) {
            return None;
        }
        let namesakes = parents.iter().flat_map(|parent| parent.children_named(child.name()));
        // Of the children of one parent, a name alone means the one of the parent's module.
        let is_rival = |other: Node<'_>| match other.data_parent() == child.data_parent() {
            true if paths::name_of(child) == child.name() => false,
            true if paths::name_of(other) == other.name() => true,
            _ => goal.admits(other),
        };
        let is_ambiguous = namesakes.filter(|&other| other != child).any(is_rival);
        let is_end = child.visible_children().next().is_none() || child.kind().is_operation();
        match is_ambiguous || (before.is_empty() && stem.text.contains(':')) {
            true => stem.offer_also_as(&short, long, || about(child), is_end),
            false => stem.offer(short, || about(child), is_end),
        }
    };
    parents.iter().flat_map(|parent| parent.visible_children()).filter_map(offer).collect()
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
    #[case("delete /shop/item[t", "delete /shop/", &["item[tea]"])]
    #[case("delete /shop/item['r", "delete /shop/", &["item['rye bread']"])]
    #[case("delete /shop/item[na", "delete /shop/", &["item[name='tea']", "item[name='rye bread']"])]
    #[case("delete /shop/queue[a", "delete /shop/", &["queue[ann]"])]
    #[case("cd /shop/", "cd /shop/", &["item"])]
    #[case("sget /shop | ", "sget /shop | ", &["grep "])]
    #[case("sget /shop > ", "", &[])]
    fn offers(#[case] line: &str, #[case] kept: &str, #[case] expected: &[&str]) {
        check(&crate::test_schema(), "/", line, kept, expected);
    }

    #[rstest]
    #[case("sget ", "sget ", &["name ", "price ", "size ", "stock"])]
    #[case("sget ../mo", "sget ../", &["motto "])]
    #[case("sget /sh", "sget /", &["shop"])]
    #[case("xget ", "xget ", &["/shop"])]
    #[case("merge size ", "merge size ", &["small ", "large "])]
    #[case("merge size=l", "merge size=", &["large "])]
    #[case("merge price=1 s", "merge price=1 ", &["size=", "stock/"])]
    #[case("order ", "order ", &["count="])]
    fn offers_after_cd(#[case] line: &str, #[case] kept: &str, #[case] expected: &[&str]) {
        check(&crate::test_schema(), "/shop/item[tea]", line, kept, expected);
    }

    #[rstest]
    #[case("sget /si", "sget /", &["north:site", "south:site"])]
    #[case("sget /so", "sget /", &["south:site"])]
    #[case("merge /si", "merge /", &["site"])]
    #[case("sget /site/u", "sget /site/", &["uptime "])]
    #[case("sget /site/d", "sget /site/", &["north:door", "south:door"])]
    #[case("sget /site/r", "sget /site/", &["roof", "annex:roof"])]
    #[case("sget /site", "sget /site/", &["town ", "north:door", "roof", "annex:roof", "uptime ", "south:door"])]
    #[case("merge /site r", "merge /site ", &["roof/", "annex:roof/"])]
    #[case("sur", "", &["north:survey ", "south:survey "])]
    fn offers_of_namesakes(#[case] line: &str, #[case] kept: &str, #[case] expected: &[&str]) {
        check(&crate::schema_with_namesakes(), "/", line, kept, expected);
    }

    fn check(schema: &Schema, here: &str, line: &str, kept: &str, expected: &[&str]) {
        let fetch = |_: &str, _| Some(wasil_data::Parser::new(schema).xml(DATA).unwrap().value);
        let here = WorkingPath::new(&PathWithOptionalKeys::parse(schema.root(), here).unwrap());
        let offers = Completion { schema, working_path: &here, fetch: &fetch }.offers(line);
        let apply = |it: &Offer| {
            format!("{}{}{}", &line[..it.start], it.text, if it.ends_word { " " } else { "" })
        };
        let expected: Vec<_> = expected.iter().map(|rest| format!("{kept}{rest}")).collect();
        assert_eq!(offers.iter().map(apply).collect::<Vec<_>>(), expected);
    }
}
