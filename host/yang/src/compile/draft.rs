//! The schema tree while statements can still change it.

use std::num::NonZeroU32;

use smallvec::SmallVec;
use thin_vec::ThinVec;

use crate::schema::NodeIds;
use crate::{Diagnostic, Keyword, ModuleId, NodeId, NodeKind, Statement};

pub(super) struct Draft<'a> {
    pub kind: NodeKind,
    pub module: ModuleId,
    /// The statement that defines it or, if it is implicit, that made it necessary.
    pub statement: Statement<'a>,
    pub is_implicit: bool,
    /// Left out of the schema, by an `if-feature` or a deviation.
    pub is_disabled: bool,
    pub depth: u8,
    pub trail: Trail,
    pub children: ThinVec<NodeId>,
    /// Its own substatements other than definitions and documentation, as amended, and those that
    /// it takes from a `uses` or an `augment`.
    pub properties: SmallVec<[Statement<'a>; 2]>,
}

// A node can then take the place of a draft that has been read.
const _: () = assert!(size_of::<Draft<'_>>() <= 64);

impl<'a> Draft<'a> {
    pub fn name(&self) -> &'a str {
        match self.kind {
            NodeKind::Input | NodeKind::Output => self.kind.as_str(),
            _ => self.statement.text(),
        }
    }

    pub fn all(&self, keyword: Keyword) -> impl Iterator<Item = Statement<'a>> + Clone {
        self.properties.iter().copied().filter(move |it| it.keyword() == keyword)
    }

    pub fn find(&self, keyword: Keyword) -> Option<Statement<'a>> {
        self.all(keyword).next()
    }

    pub fn says(&self, keyword: Keyword, value: &str) -> bool {
        self.find(keyword).is_some_and(|it| it.text() == value)
    }

    pub fn remove(&mut self, keyword: Keyword) {
        self.properties.retain(|it| it.keyword() != keyword);
    }
}

/// A tree of drafts, under [`NodeId::ROOT`].
#[derive(Default)]
pub(super) struct Drafts<'a> {
    pub ids: NodeIds,
    pub top_level: ThinVec<NodeId>,
    nodes: Vec<Option<Box<Draft<'a>>>>,
}

impl<'a> Drafts<'a> {
    pub fn new(ids: NodeIds) -> Self {
        Self { ids, ..Self::default() }
    }

    /// `None` for the root.
    pub fn get(&self, id: NodeId) -> Option<&Draft<'a>> {
        self.nodes.get(id.index())?.as_deref()
    }

    pub fn get_mut(&mut self, id: NodeId) -> Option<&mut Draft<'a>> {
        self.nodes.get_mut(id.index())?.as_deref_mut()
    }

    pub fn take(&mut self, id: NodeId) -> Option<Box<Draft<'a>>> {
        self.nodes.get_mut(id.index())?.take()
    }

    pub fn kind(&self, id: NodeId) -> NodeKind {
        self.get(id).map_or(NodeKind::Root, |draft| draft.kind)
    }

    pub fn children(&self, id: NodeId) -> &[NodeId] {
        self.get(id).map_or(&self.top_level, |draft| &draft.children)
    }

    pub fn child(&self, parent: NodeId, module: ModuleId, name: &str) -> Option<NodeId> {
        self.ids.find(parent, module, name).filter(|&id| self.get(id).is_some())
    }

    /// Fails with the statement of the sibling that has the same name.
    pub fn add(&mut self, parent: NodeId, draft: Draft<'a>) -> Result<NodeId, Statement<'a>> {
        let id = self.ids.assign(parent, draft.module, draft.name());
        if let Some(sibling) = self.get(id) {
            return Err(sibling.statement);
        }
        self.nodes.resize_with(self.ids.len(), || None);
        self.nodes[id.index()] = Some(Box::new(draft));
        match self.get_mut(parent) {
            Some(parent) => parent.children.push(id),
            None => self.top_level.push(id),
        }
        Ok(id)
    }
}

/// The chain of `uses` and `augment` statements that brought a node to its place.
pub(super) type Trail = Option<NonZeroU32>;

#[derive(Default)]
pub(super) struct Trails<'a>(Vec<(Statement<'a>, Trail)>);

impl<'a> Trails<'a> {
    /// How many steps of a trail a diagnostic shows, besides the outermost.
    const SHOWN: usize = 4;

    pub fn extend(&mut self, outer: Trail, statement: Statement<'a>) -> Trail {
        self.0.push((statement, outer));
        NonZeroU32::new(self.0.len() as u32)
    }

    /// Innermost first.
    pub fn steps(&self, trail: Trail) -> impl Iterator<Item = Statement<'a>> {
        let step = |trail: Trail| self.0.get(trail?.get() as usize - 1);
        std::iter::successors(step(trail), move |&&(_, outer)| step(outer)).map(|&(it, _)| it)
    }

    pub fn explain(&self, trail: Trail, diagnostic: Diagnostic) -> Diagnostic {
        let shown = self.steps(trail).take(Self::SHOWN);
        shown.chain(self.steps(trail).skip(Self::SHOWN).last()).fold(
            diagnostic,
            |diagnostic, step| {
                diagnostic.related(format!("brought here by this `{}`", step.keyword()), step)
            },
        )
    }
}
