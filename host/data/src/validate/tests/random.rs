//! Random constraints over one model, and random edits of its data.

use fastrand::Rng;
use wasil_yang::value::{Context, Value};
use wasil_yang::{NodeKind, Schema};

use crate::model::Definition;
use crate::xpath::reads::row_of;
use crate::{Edit, Key, Node, Operation, Path, Position, Step, Tree};

/// Every kind of node, default, choice, reference and `unique`. Each `@path@` is a place for more.
pub const MODEL: &str = r#"
    typedef v { type uint8 { range 1..3; } }
    identity i0; identity i1 { base i0; } identity i2 { base i1; } identity i3 { base i0; }
    typedef i { type identityref { base i0; } }
    leaf top { type v; default 1; @/top@ }
    container sys { @/sys@
      leaf mode { type v; @/sys/mode@ }
      leaf-list tags { type v; ordered-by user; default 2; default 1; @/sys/tags@ }
      container opt { when "../mode != 2"; leaf level { type v; default 2; @/sys/opt/level@ } @/sys/opt@ }
      choice how { default plain;
        case plain { leaf gain { type v; default 3; @/sys/gain@ } }
        case fancy { leaf bias { type v; } leaf trim { type v; default 1; }
          container fine { leaf step { type v; default 2; @/sys/fine/step@ } } } }
      container extra { presence on; @/sys/extra@
        leaf need { when "/top = 1"; type v; mandatory true; }
        leaf-list few { type v; min-elements 1; max-elements 2; }
        choice pick { mandatory true; when "../mode"; leaf this { type v; } leaf that { type string; } }
        leaf any { type instance-identifier; } } }
    list a { key id; ordered-by user; unique "x cfg/y"; @/a@
      leaf id { type v; }
      leaf x { type v; @/a/x@ }
      leaf sort { type i; @/a/sort@ }
      container cfg { leaf y { when "../../id != /top"; type v; default 1; @/a/cfg/y@ } @/a/cfg@ }
      leaf-list marks { type v; @/a/marks@ }
      list sub { key "p q"; unique z; max-elements 3; @/a/sub@
        leaf p { type v; } leaf q { type string; } leaf z { type v; @/a/sub/z@ }
        leaf style { type i; default i3; } container flag { presence on; @/a/sub/flag@ }
        leaf mark { type leafref { path "../../marks"; } } } }
    container refs { list b { key name; @/refs/b@
      leaf name { type string; }
      leaf to { type leafref { path "/a/id"; } @/refs/b/to@ }
      leaf w { type string; default 2; @/refs/b/w@ }
      leaf z { type leafref { path "/a[id = current()/../to]/sub/z"; } @/refs/b/z@ }
      leaf y { type union { type leafref { path "/a/cfg/y"; } type leafref { path "/sys/tags"; } } }
      leaf any { type union { type v; type instance-identifier; } @/refs/b/any@ }
      leaf pair { type string; @/refs/b/pair@ }
      leaf anywhere { type union { type leafref { path "/a/sub/z"; } type leafref { path "/a/sub/q"; } } }
      leaf-list peers { type leafref { path "../../b/name"; } @/refs/b/peers@ }
      choice kind { leaf near { type v; } case far { when "/a[id = current()/to]/x"; leaf hop { type v; default 1; }
        leaf via { type v; mandatory true; } leaf cost { type v; } } } } }"#;

/// What an instance-identifier may name: each way in which a node can exist.
pub const INSTANCE_TARGETS: [&str; 7] =
    ["/a/cfg/y", "/sys/gain", "/refs/b", "/sys/tags", "/a/sub/style", "/a/sub/z", "/a/marks"];

/// The model with what `fill` gives for each place.
pub fn model(mut fill: impl FnMut(&str) -> String) -> String {
    let parts = MODEL.split('@').enumerate();
    parts.map(|(index, part)| if index % 2 == 0 { part.into() } else { fill(part) }).collect()
}

pub struct Dice<'s> {
    pub rng: Rng,
    pub schema: &'s Schema,
}

impl<'s> Dice<'s> {
    pub fn pick<T>(&mut self, all: impl IntoIterator<Item = T>) -> T {
        let mut all: Vec<_> = all.into_iter().collect();
        all.swap_remove(self.rng.usize(..all.len()))
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    fn data_node(&mut self) -> Definition<'s> {
        self.pick(self.schema.nodes().filter(|node| node.kind().is_data()))
    }

    /// A boolean expression for a constraint of `host`.
    pub fn condition(&mut self, host: Definition<'s>) -> String {
        let nodes = self.nodes(host, host, 2);
        let number = self.rng.u8(1..=3);
        match self.rng.u8(..20) {
            0 => format!("boolean({nodes})"),
            1 => format!("count({nodes}) mod 2 = 1"),
            2 => format!("sum({nodes}) mod 2 = 1"),
            3 => format!("string({nodes}) = '{number}'"),
            4 => format!("contains({nodes}, '{number}')"),
            5 => format!("{nodes} = {}", self.nodes(host, host, 1)),
            6 => format!("({nodes} | {})[last()] > 1", self.nodes(host, host, 1)),
            7 => format!("{nodes} = {number}"),
            8..11 => self.whole_path(host),
            11..13 => format!("{} = {}", self.whole_path(host), self.constant()),
            13..15 => format!("{} = {}", self.whole_path(host), self.probe(host, 0)),
            15 => format!("{nodes} {} {number}", self.pick(["!=", "<", ">="])),
            16..18 => {
                let leaf = self.schema.find(self.pick(["/a/sort", "/a/sub/style"])).unwrap();
                let (depth, function) =
                    (self.rng.u8(..2), self.pick(["derived-from", "derived-from-or-self"]));
                format!("{function}({}, 'i{number}')", self.path(host, host, leaf, depth))
            }
            _ => {
                let (first, second) = (self.condition(host), self.condition(host));
                format!("({first}) {} not({second})", self.pick(["and", "or"]))
            }
        }
    }

    /// A path with no predicate, mostly into a list.
    fn whole_path(&mut self, host: Definition<'s>) -> String {
        let to = self.data_node();
        let to = if row_of(to).is_some() { to } else { self.data_node() };
        self.path(host, host, to, 0)
    }

    fn constant(&mut self) -> &'static str {
        self.pick(["1", "2", "'1'", "'3'", "''", "'m:i2'", "'i3'"])
    }

    /// A leaf near the host, or a part of its text.
    fn probe(&mut self, host: Definition<'s>, depth: u8) -> String {
        let near = host.ancestors().chain([host]).filter(|it| it.kind() == NodeKind::List);
        let leaves = near.flat_map(Definition::descendants).chain(self.schema.find("/top"));
        let leaves: Vec<_> = leaves.filter(|it| it.ty().is_some()).collect();
        let pair = leaves.iter().copied().find(|it| it.name() == "pair");
        let leaf = pair.filter(|_| self.chance(30)).unwrap_or_else(|| self.pick(leaves));
        let path = self.path(host, host, leaf, depth);
        let path = if path.starts_with('/') { path } else { format!("current()/{path}") };
        match self.rng.u8(..if Some(leaf) == pair { 3 } else { 20 }) {
            0 => format!("substring-before({path}, '.')"),
            1 => format!("substring-after({path}, '.')"),
            2 => format!("string({path})"),
            _ => path,
        }
    }

    fn column(&mut self, host: Definition<'s>, list: Definition<'s>) -> String {
        let column = self.pick(list.descendants().chain([list]).filter(|it| it.ty().is_some()));
        self.path(host, list, column, 0)
    }

    fn nodes(&mut self, host: Definition<'s>, from: Definition<'s>, depth: u8) -> String {
        let to = self.data_node();
        let path = self.path(host, from, to, depth);
        match self.rng.u8(..24) {
            0 => format!("{path}/following-sibling::*[1]"),
            1 => format!("{path}/preceding-sibling::{}", to.name()),
            2 => format!("{path}//*"),
            3 => format!("//{}", to.name()),
            4 => format!("{path}/ancestor::*[1]/*"),
            5 => format!("{path}/text()/.."),
            6 => format!("{path}/../*[2]"),
            7..12 => {
                let leaf = self.schema.find(
                    self.rng
                        .choice(["/refs/b/to", "/refs/b/z", "/refs/b/y", "/refs/b/peers"])
                        .unwrap(),
                );
                let onward =
                    self.pick(["", "/../x", "/../cfg/y", "/../../x", "/../sub/z", "/../w"]);
                format!("deref({}){onward}", self.path(host, from, leaf.unwrap(), depth))
            }
            _ => path,
        }
    }

    fn path(
        &mut self,
        host: Definition<'s>,
        from: Definition<'s>,
        to: Definition<'s>,
        depth: u8,
    ) -> String {
        let (up, down) = (Path::of(from), Path::of(to));
        let shared = up.iter().zip(down.iter()).take_while(|(a, b)| a == b).count();
        let kept = if self.chance(75) { shared } else { self.rng.usize(..=shared) };
        let mut text = match kept == 0 && self.chance(50) {
            true => String::new(),
            false => format!(".{}", "/..".repeat(up.len() - kept)),
        };
        for step in down.iter().skip(kept) {
            let node = self.schema.node(step.id);
            text += &format!("/{}", node.name());
            while matches!(node.kind(), NodeKind::List | NodeKind::LeafList)
                && depth > 0
                && self.chance(55)
            {
                text += &format!("[{}]", self.predicate(host, node, depth - 1));
            }
        }
        text
    }

    fn predicate(&mut self, host: Definition<'s>, list: Definition<'s>, depth: u8) -> String {
        let (column, probe) = (self.column(host, list), self.probe(host, depth));
        let other = format!("{} = {}", self.column(host, list), self.constant());
        match self.rng.u8(..14) {
            0 => self.pick(["1", "last()", "position() > 1"]).into(),
            1 => format!("not({})", self.nodes(host, list, depth)),
            2 => format!("{column} != {probe}"),
            3 => format!("{column} = 2 or {column} = {probe}"),
            4 | 5 => other,
            8 if list.name() == "a" => format!("derived-from(sort, 'i{}')", self.rng.u8(..2)),
            6 => format!("{other} or {column} = {probe}"),
            7 => format!("{other} and ({column} = 1 or ({column} = 3 and {other}))"),
            _ => format!("{column} = {probe}"),
        }
    }

    /// `tree` after one creation, change, deletion or move.
    pub fn edit(&mut self, tree: &Tree) -> Tree {
        let node = self.data_node();
        self.edit_of(tree, node)
    }

    pub fn edit_of(&mut self, tree: &Tree, node: Definition<'s>) -> Tree {
        let path = self.instance(node);
        let operation = if self.chance(30) { Operation::Remove } else { Operation::Merge };
        let content = (node.kind() == NodeKind::Leaf).then(|| Node::leaf(self.value(node)));
        let position = (node.is_user_ordered() && operation.writes())
            .then(|| self.pick([Position::First, Position::Last]));
        let edit = Edit::at(self.schema, &path, operation, content, position);
        edit.and_then(|edit| edit.apply(self.schema, tree, Operation::Merge))
            .unwrap_or(tree.clone())
    }

    fn instance(&mut self, node: Definition<'s>) -> Path {
        let schema = self.schema;
        let step = |step: &Step| match schema.node(step.id) {
            list if list.kind() == NodeKind::List => {
                Step::entry(step.id, list.keys().map(|key| self.value(key)).collect::<Key>())
            }
            list if list.kind() == NodeKind::LeafList => Step::entry(step.id, self.value(list)),
            _ => step.clone(),
        };
        Path::of(node).iter().map(step).collect()
    }

    fn value(&mut self, leaf: Definition<'s>) -> Value {
        let text = match leaf.name() {
            "any" if leaf.parent().is_some_and(|it| it.name() != "b") || self.chance(85) => {
                let target = self.schema.find(self.pick(INSTANCE_TARGETS));
                self.instance(target.unwrap()).to_text(self.schema)
            }
            "sort" | "style" => format!("m:i{}", self.rng.u8(1..=3)),
            "pair" => self.pick(["1.2", "2.1", "3.", "2", "1.1"]).into(),
            "q" | "w" if self.chance(20) => String::new(),
            _ => self.rng.u8(1..=3).to_string(),
        };
        leaf.ty().unwrap().parse(&text, &Context::text(self.schema, &leaf.module_id())).unwrap()
    }
}
