//! The thirteen axes.

use std::cmp::Ordering;

use wasil_yang::xpath::{Axis, Expr, NodeTest};

use super::evaluate::Frame;
use super::item::{Item, Part, document_order};
use super::object::Nodes;
use super::{EvaluationResult, Names, shape};
use crate::tree::Cursor;

type Visit<'a> = &'a mut dyn FnMut(Item);

impl Frame<'_> {
    /// The nodes on an axis that pass `test` and `predicates`, nearest first.
    pub(super) fn along(
        &self,
        from: &Item,
        axis: Axis,
        test: &NodeTest,
        predicates: &[Expr],
    ) -> EvaluationResult<Nodes> {
        self.tree.spend(1)?;
        let mut found = Nodes::new();
        if let (Axis::Child, NodeTest::Name { module, name }, Some(at)) =
            (axis, test, from.element())
        {
            let (leading, positional) = shape::split_at_positional(predicates);
            for child in self.names.children(self.tree.definition(at), *module, name) {
                self.all_passing(at, child, leading, &mut found)?;
            }
            if self.names == Names::Any {
                found.sort_by_key(|item| self.tree.definition(&item.at).order());
            }
            return self.retain(found, positional);
        }
        self.traverse(from, axis, &mut |item| {
            if self.passes(&item, axis, test) {
                found.push(item);
            }
        })?;
        if matches!(axis, Axis::Preceding | Axis::PrecedingSibling) {
            found.reverse();
        }
        self.retain(found, predicates)
    }

    fn passes(&self, item: &Item, axis: Axis, test: &NodeTest) -> bool {
        match (item.part, item.annotation()) {
            (Part::Whole, _) => self.names.element_passes(self.tree.definition(&item.at), test),
            (Part::Text, _) => matches!(test, NodeTest::Node | NodeTest::Text),
            (_, Some(it)) if axis == Axis::Attribute => {
                self.names.name_passes(it.module, &it.name, test)
            }
            _ => *test == NodeTest::Node,
        }
    }

    /// Ancestors come nearest first, and all other axes in document order.
    fn traverse(&self, from: &Item, axis: Axis, visit: Visit<'_>) -> EvaluationResult<()> {
        if matches!(axis, Axis::Itself | Axis::AncestorOrSelf | Axis::DescendantOrSelf) {
            visit(from.clone());
        }
        let ancestors =
            from.parent().into_iter().flat_map(Cursor::ancestors).cloned().map(Item::from);
        match (axis, from.element()) {
            (Axis::Parent, _) => ancestors.take(1).for_each(visit),
            (Axis::Ancestor | Axis::AncestorOrSelf, _) => ancestors.for_each(visit),
            (Axis::Child, Some(at)) => self.below(at, false, visit)?,
            (Axis::Descendant | Axis::DescendantOrSelf, Some(at)) => self.below(at, true, visit)?,
            (Axis::Attribute, Some(at)) => {
                let count = at.node().meta().map_or(0, |meta| meta.annotations.len());
                (0..count)
                    .for_each(|index| visit(Item { at: at.clone(), part: Part::Attribute(index) }));
            }
            (Axis::FollowingSibling, Some(at)) => {
                self.beside(at, Ordering::Greater, false, visit)?
            }
            (Axis::PrecedingSibling, Some(at)) => self.beside(at, Ordering::Less, false, visit)?,
            (Axis::Following, _) => {
                if let Part::Attribute(_) = from.part {
                    self.below(&from.at, true, visit)?;
                }
                for at in from.at.ancestors() {
                    self.beside(at, Ordering::Greater, true, visit)?;
                }
            }
            (Axis::Preceding, _) => {
                for at in from.at.ancestors().collect::<Vec<_>>().into_iter().rev() {
                    self.beside(at, Ordering::Less, true, visit)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn below(&self, at: &Cursor, deep: bool, visit: Visit<'_>) -> EvaluationResult<()> {
        if at.value().is_some() {
            let text = Item { at: at.clone(), part: Part::Text };
            if !self.string_value(&text)?.is_empty() {
                visit(text);
            }
        }
        self.tree.each_child(at, &mut |child| self.subtree(child, deep, visit))
    }

    /// The siblings on one `side` of the node at `at`.
    fn beside(
        &self,
        at: &Cursor,
        side: Ordering,
        deep: bool,
        visit: Visit<'_>,
    ) -> EvaluationResult<()> {
        let Some(parent) = at.parent() else { return Ok(()) };
        self.tree.each_child(parent, &mut |sibling| match document_order(
            self.tree.schema,
            &sibling,
            at,
        ) == side
        {
            true => self.subtree(sibling, deep, visit),
            false => Ok(()),
        })
    }

    fn subtree(&self, at: Cursor, deep: bool, visit: Visit<'_>) -> EvaluationResult<()> {
        visit(at.clone().into());
        if deep { self.below(&at, true, visit) } else { Ok(()) }
    }
}
