//! Binds each leafref to the leaf that its path leads to (RFC 7950 section 9.9).

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Compiler;
use super::assemble::Leaf;
use super::expressions::{step_down, step_up};
use super::groupings::weight;
use crate::value::{Kind, Leafref, LeafrefTarget, Type};
use crate::xpath::{Expr, Path, Start};
use crate::{Diagnostic, Keyword, Node, NodeId, NodeKind, Schema, limits};

impl<'a> Compiler<'a> {
    pub(super) fn bind_leafrefs(&mut self, schema: &mut Schema, leaves: &[Leaf<'a>]) {
        let with_leafref = || leaves.iter().filter(|leaf| leaf.typed.leafref_modules.is_some());
        let mut binder = Binder {
            compiler: self,
            schema,
            leaves: with_leafref().map(|leaf| (leaf.id, leaf)).collect(),
            bound: FxHashMap::default(),
            in_hand: Vec::new(),
        };
        for leaf in with_leafref() {
            binder.type_of(leaf.id, 0);
        }
        for (id, bound) in binder.bound {
            if let Some(data) = schema.data_mut(id) {
                data.ty = bound.map(|bound| bound.ty);
            }
        }
    }
}

#[derive(Clone)]
struct Bound {
    ty: Arc<Type>,
    /// How many types a value may have to be tried against.
    members: usize,
    /// The longest chain of leafrefs and unions.
    depth: usize,
}

struct Binder<'c, 'a> {
    compiler: &'c mut Compiler<'a>,
    schema: &'c Schema,
    leaves: FxHashMap<NodeId, &'c Leaf<'a>>,
    /// `None` is a fault that has been reported.
    bound: FxHashMap<NodeId, Option<Bound>>,
    in_hand: Vec<NodeId>,
}

impl<'c, 'a> Binder<'c, 'a> {
    fn type_of(&mut self, id: NodeId, nesting: usize) -> Option<Bound> {
        let Some(&leaf) = self.leaves.get(&id) else {
            let ty = self.schema.nodes.get(id.index())?.as_ref()?.ty.clone()?;
            return Some(Bound { members: ty.members().count(), ty, depth: 0 });
        };
        if let Some(known) = self.bound.get(&id) {
            return known.clone();
        }
        if self.in_hand.contains(&id) {
            return self.refuse(leaf, Diagnostic::error("this leafref leads back to itself"));
        }
        self.in_hand.push(id);
        let bound = self.bind(&leaf.typed.ty, leaf, nesting);
        self.in_hand.pop();
        self.bound.insert(id, bound.clone());
        bound
    }

    fn bind(&mut self, ty: &Arc<Type>, leaf: &Leaf<'a>, nesting: usize) -> Option<Bound> {
        let too_long =
            || Diagnostic::error(format!("more than {} leafrefs in a chain", limits::CHAIN_LENGTH));
        if nesting > limits::CHAIN_LENGTH {
            return self.refuse(leaf, too_long());
        }
        let (kind, members, depth) = match &ty.kind {
            Kind::Leafref(leafref) => {
                let weight = weight(leafref.path.source());
                if self.compiler.report.is_full()
                    || !self.compiler.afford_copies(leaf.type_statement, weight)
                {
                    return None;
                }
                let node = match target(self.schema.node(leaf.id), leafref) {
                    Ok(node) => node.id(),
                    Err(fault) => return self.refuse(leaf, *fault),
                };
                let Bound { ty: value_type, members, depth } = self.type_of(node, nesting + 1)?;
                let target = Some(LeafrefTarget { node, value_type });
                (Kind::Leafref(Leafref { target, ..leafref.clone() }), members, depth)
            }
            Kind::Union(members) => {
                self.compiler.afford_copies(leaf.type_statement, members.len()).then_some(())?;
                let members = members.iter().map(|member| self.bind(member, leaf, nesting + 1));
                let members: Vec<_> = members.collect::<Option<_>>()?;
                let count = members.iter().map(|member| member.members).sum();
                let depth = members.iter().map(|member| member.depth).max().unwrap_or(0);
                (Kind::Union(members.into_iter().map(|member| member.ty).collect()), count, depth)
            }
            _ => return Some(Bound { ty: Arc::clone(ty), members: 1, depth: 0 }),
        };
        if depth >= limits::CHAIN_LENGTH {
            return self.refuse(leaf, too_long());
        }
        if members > limits::UNION_MEMBERS {
            let limit = limits::UNION_MEMBERS;
            let message = format!("through its leafrefs this union has more than {limit} members");
            return self.refuse(leaf, Diagnostic::error(message));
        }
        let ty = Arc::new(Type { typedefs: ty.typedefs.clone(), kind });
        Some(Bound { ty, members, depth: depth + 1 })
    }

    fn refuse(&mut self, leaf: &Leaf<'a>, fault: Diagnostic) -> Option<Bound> {
        let at = leaf.type_statement.find(Keyword::Path).unwrap_or(leaf.type_statement);
        self.compiler.fault(at, leaf.trail, fault);
        None
    }
}

fn target<'s>(leaf: Node<'s>, leafref: &Leafref) -> Result<Node<'s>, Box<Diagnostic>> {
    let refuse = |problem: &str| {
        Box::new(Diagnostic::error(format!("the path `{}` {problem}", leafref.path.source())))
    };
    let path = leafref.path.as_path().ok_or_else(|| refuse("is not a path"))?;
    let target = follow(path, leaf, leaf, &refuse)?;
    if leaf.is_config() && leafref.require_instance && !target.is_config() {
        let fault = refuse("leads from configuration to state data");
        return Err(fault.help("say `require-instance false`, or `config false`").into());
    }
    Ok(target)
}

/// The leaf or leaf-list that `path` leads to from `context`, in a type of `leaf`.
fn follow<'s>(
    path: &Path,
    context: Node<'s>,
    leaf: Node<'s>,
    refuse: &dyn Fn(&str) -> Box<Diagnostic>,
) -> Result<Node<'s>, Box<Diagnostic>> {
    let mut node = match path.start {
        Start::Root => leaf.schema().root(),
        Start::Current => leaf,
        _ => context,
    };
    for step in &path.steps {
        let Some((module, name)) = step.child_name() else {
            node = step_up(node).ok_or_else(|| refuse("goes above the root"))?;
            continue;
        };
        let module = module.unwrap_or(leaf.module_id());
        node = step_down(node, module, name, leaf).ok_or_else(|| {
            let module = &leaf.schema().module(module).name;
            refuse(&format!("leads nowhere: {} has no `{name}` of `{module}`", node.path()))
                .suggest(name, node.visible_children().map(Node::name))
        })?;
        for predicate in &step.predicates {
            let Some((Expr::Path(key), Expr::Path(value))) = predicate.as_equality() else {
                continue;
            };
            if !follow(key, node, leaf, refuse)?.is_key() {
                return Err(refuse(&format!("has a predicate that is not on a key of `{name}`")));
            }
            follow(value, node, leaf, refuse)?;
        }
    }
    match node.kind() {
        NodeKind::Leaf | NodeKind::LeafList => Ok(node),
        kind => Err(refuse(&format!("leads to the {kind} `{}`, not to a leaf", node.name()))),
    }
}
