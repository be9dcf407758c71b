use std::cmp::Reverse;

use wasil_yang::value::{Context, Prefixes, Value};
use wasil_yang::{ModuleId, NodeKind, Schema};

use super::{Path, Step};
use crate::error::{Result, RpcError, excerpt};
use crate::model::{Definition, is_password};
use crate::parse::find_child;
use crate::tree::Key;
use crate::xml::{InScope, Namespaces, is_space};

impl Path {
    /// Reads RFC 7951's form. A name needs its module only where the whole path is ambiguous, and
    /// a list may go without predicates: see [`is_complete`](Self::is_complete).
    pub fn parse(schema: &Schema, text: &str) -> Result<Self> {
        Scanner { schema, scope: None, rest: text }.path().map_err(|why| refusal(text, &why))
    }

    /// Reads XML's form, with the prefixes of a reader or an element.
    pub fn parse_xml(schema: &Schema, text: &str, namespaces: &dyn Namespaces) -> Result<Self> {
        let scope = Some(InScope { schema, module: ModuleId::NONE, namespaces });
        Scanner { schema, scope, rest: text }.path().map_err(|why| refusal(text, &why))
    }
}

fn refusal(text: &str, why: &str) -> RpcError {
    RpcError::invalid_value(format!("\"{}\" is not a valid path: {why}", excerpt(text)))
}

/// Reads the value of a `yang:key` attribute.
pub(crate) fn parse_predicates<'a>(
    scope: InScope<'a>,
    list: Definition<'a>,
    text: &'a str,
) -> Result<Key, String> {
    let mut scanner = Scanner { schema: scope.schema, scope: Some(scope), rest: text };
    let key = scanner.keys(list)?;
    if scanner.is_done() { Ok(key) } else { Err(scanner.expected("[")) }
}

/// Why a path fits no node.
struct Misfit {
    /// How much of the text was not read. Of several tries, the one that got furthest says most.
    unread: usize,
    why: String,
}

#[derive(Clone, Copy)]
struct Scanner<'a> {
    schema: &'a Schema,
    /// Without it, prefixes are module names.
    scope: Option<InScope<'a>>,
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    fn path(&mut self) -> Result<Path, String> {
        self.expect("/")?;
        if self.is_done() {
            return Ok(Path::root());
        }
        let mut readings = self.readings(Path::root()).map_err(|misfit| misfit.why)?.into_iter();
        let first = readings.next().unwrap_or_default();
        let Some(second) = readings.next() else { return Ok(first) };
        let parting = first.iter().zip(second.iter()).find(|(one, other)| one.id != other.id);
        let (one, other) = parting.map_or((first.id(), second.id()), |(a, b)| (a.id, b.id));
        let (one, other) = (self.schema.node(one), self.schema.node(other));
        let (name, one, other) = (one.name(), &one.module().name, &other.module().name);
        Err(format!("\"{name}\" is ambiguous; say whether of {one} or of {other}"))
    }

    /// All that the rest of the text may mean below `path`.
    fn readings(mut self, mut path: Path) -> Result<Vec<Path>, Misfit> {
        loop {
            let parent = self.schema.node(path.id());
            let mut after_name = self;
            let name = after_name.word();
            if parent.children_named(name).nth(1).is_some() {
                return after_name.readings_of_namesakes(&path, parent, name);
            }
            let node = self.child(parent).map_err(|why| self.misfit(why))?;
            if self.finish_step(&mut path, node)? {
                return Ok(vec![path]);
            }
        }
    }

    /// Several modules have a node of this name, so the rest of the path decides. As in RFC 7951,
    /// the parent's own module comes first.
    fn readings_of_namesakes(
        self,
        path: &Path,
        parent: Definition<'a>,
        name: &str,
    ) -> Result<Vec<Path>, Misfit> {
        let (mut readings, mut misfits) = (Vec::new(), Vec::new());
        for node in parent.children_named(name) {
            let (mut scanner, mut path) = (self, path.clone());
            let outcome = scanner.finish_step(&mut path, node).and_then(|is_last| match is_last {
                true => Ok(vec![path]),
                false => scanner.readings(path),
            });
            match outcome {
                Ok(own) if node.module_id() == parent.module_id() => return Ok(own),
                Ok(found) => readings.extend(found),
                Err(misfit) => misfits.push(misfit),
            }
        }
        // A try that can say "did you mean" has the longer message.
        let best = misfits.into_iter().min_by_key(|it| (it.unread, Reverse(it.why.len())));
        best.filter(|_| readings.is_empty()).map_or(Ok(readings), Err)
    }

    /// Reads what follows a node's name, and says whether that was the last step.
    fn finish_step(&mut self, path: &mut Path, node: Definition<'a>) -> Result<bool, Misfit> {
        let key = self.selector(node).map_err(|why| self.misfit(why))?;
        path.push(Step { id: node.id(), key });
        if self.is_done() {
            return Ok(true);
        }
        self.expect("/").map(|()| false).map_err(|why| self.misfit(why))
    }

    fn misfit(&self, why: String) -> Misfit {
        Misfit { unread: self.rest.len(), why }
    }

    fn child(&mut self, parent: Definition<'a>) -> Result<Definition<'a>, String> {
        let word = self.word();
        let (module, name) = match word.split_once(':') {
            None if word.is_empty() => return Err(self.expected("a name")),
            None => (None, word),
            Some((prefix, name)) => {
                let module = match self.scope {
                    Some(scope) => scope.module(Some(prefix)),
                    None => self.schema.module_by_name(prefix).map(|module| module.id),
                };
                let unknown = || format!("\"{}\" names no known module", excerpt(prefix));
                (Some(module.ok_or_else(unknown)?), name)
            }
        };
        find_child(parent, module, name).map_err(|error| error.message.clone())
    }

    fn selector(&mut self, node: Definition<'a>) -> Result<Option<Key>, String> {
        if !self.rest.trim_start_matches(is_space).starts_with('[') {
            return Ok(None);
        }
        let key = match (node.kind(), node.key_ids()) {
            (NodeKind::List, [_, ..]) => return self.keys(node).map(Some),
            (NodeKind::List, []) => {
                self.expect("[")?;
                let position = self.word().parse().ok().filter(|&position| position > 0);
                Key::position(position.ok_or("expected a position, counted from 1")?)
            }
            (NodeKind::LeafList, _) => {
                self.expect("[")?;
                self.expect(".")?;
                self.value(node)?.into()
            }
            _ => return Err(format!("\"{}\" has no entries to choose from", node.name())),
        };
        self.expect("]")?;
        Ok(Some(key))
    }

    fn keys(&mut self, list: Definition<'a>) -> Result<Key, String> {
        let mut values = vec![None; list.key_ids().len()];
        while self.eat("[") {
            let leaf = self.child(list)?;
            let slot = list.keys().zip(&mut values).find(|(key, _)| *key == leaf);
            let (_, slot) = slot.ok_or_else(|| format!("\"{}\" is not a key", leaf.name()))?;
            if slot.replace(self.value(leaf)?).is_some() {
                return Err(format!("the key \"{}\" is given twice", leaf.name()));
            }
            self.expect("]")?;
        }
        let missing = |key: Definition<'_>| format!("the key \"{}\" is missing", key.name());
        list.keys().zip(values).map(|(key, value)| value.ok_or_else(|| missing(key))).collect()
    }

    /// Reads `= literal`.
    fn value(&mut self, leaf: Definition<'a>) -> Result<Value, String> {
        self.expect("=")?;
        let text = if self.eat("concat(") {
            let mut text = self.literal()?.to_owned();
            while self.eat(",") {
                text += self.literal()?;
            }
            self.expect(")")?;
            text
        } else {
            self.literal()?.to_owned()
        };
        let (ty, module) = (leaf.ty().ok_or("only a leaf has a value")?, leaf.module_id());
        let value = match self.scope {
            Some(scope) => InScope { module, ..scope }.parse(ty, &text),
            None => ty.parse(&text, &Context::text(self.schema, &module)),
        };
        value.map_err(|error| if is_password(leaf) { error.concealed() } else { error }.to_string())
    }

    /// A string in quotes, or a number without.
    fn literal(&mut self) -> Result<&'a str, String> {
        let Some(quote) = ["'", "\""].into_iter().find(|quote| self.eat(quote)) else {
            let error = self.expected("a value in quotes");
            return Some(self.word()).filter(|word| word.parse::<i128>().is_ok()).ok_or(error);
        };
        let (text, rest) = self.rest.split_once(quote).ok_or("a quote is not closed")?;
        self.rest = rest;
        Ok(text)
    }

    fn word(&mut self) -> &'a str {
        let rest = self.rest.trim_start_matches(is_space);
        let end = rest.find(|character| is_space(character) || "/[]=".contains(character));
        let (word, rest) = rest.split_at(end.unwrap_or(rest.len()));
        self.rest = rest;
        word
    }

    fn eat(&mut self, mark: &str) -> bool {
        let rest = self.rest.trim_start_matches(is_space).strip_prefix(mark);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn expect(&mut self, mark: &str) -> Result<(), String> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(mark)) }
    }

    fn expected(&self, what: &str) -> String {
        match self.is_done() {
            true => format!("expected {what} at the end"),
            false => format!("expected {what} before \"{}\"", excerpt(self.rest)),
        }
    }

    fn is_done(&self) -> bool {
        self.rest.chars().all(is_space)
    }
}
