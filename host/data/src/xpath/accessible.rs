//! The tree that an expression sees (RFC 7950 sections 6.4.1 and 7.21.5), and its budget.

use std::cell::{Cell, RefCell};

use wasil_yang::value::Value;
use wasil_yang::xpath::XPath;
use wasil_yang::{NodeId, Schema, When};

use super::evaluate::Frame;
use super::indexes::ValueIndexes;
use super::item::Item;
use super::names::{self, Names};
use super::patterns::PaidPatterns;
use crate::defaults;
use crate::model::{Definition, is_password};
use crate::path::Step;
use crate::tree::{Cursor, Node};
use crate::view::View;

/// How many subexpressions may be open at once, those of the conditions of defaults included.
const MAX_NESTING: usize = 128;

/// The evaluation ran out of steps, or nested too deeply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Exhausted;

pub(crate) type EvaluationResult<T> = Result<T, Exhausted>;

/// Which of a tree's nodes an expression sees.
#[derive(Clone, Copy)]
pub(crate) enum VisibleData<'a> {
    /// Configuration, with the defaults in use and every non-presence container.
    Config,
    /// The same, and state.
    Everything,
    /// What a reader is shown.
    View(&'a View<'a>),
}

/// A `when` that is being evaluated, and so alters the tree.
struct Alteration {
    parent: Cursor,
    /// The node that has the condition.
    node: NodeId,
    /// Which of the node's conditions it is.
    index: usize,
}

pub(crate) struct Evaluator<'a> {
    pub schema: &'a Schema,
    pub visible: VisibleData<'a>,
    /// An input, output or notification, which the tree itself does not hold.
    pub message: Option<Cursor>,
    pub indexes: Option<&'a dyn ValueIndexes>,
    /// The tests turn this off, to compare every look-up and search with a plain walk.
    pub takes_short_cuts: bool,
    max_steps: u64,
    allowed: Cell<u64>,
    spent: Cell<u64>,
    nesting: Cell<usize>,
    pub(super) open_search_steps: Cell<usize>,
    alterations: RefCell<Vec<Alteration>>,
    pub(super) patterns: RefCell<PaidPatterns>,
}

impl<'a> Evaluator<'a> {
    pub fn new(schema: &'a Schema, visible: VisibleData<'a>, max_steps: u64) -> Self {
        Self {
            schema,
            visible,
            message: None,
            indexes: None,
            takes_short_cuts: true,
            max_steps,
            allowed: max_steps.into(),
            spent: Cell::new(0),
            nesting: Cell::new(0),
            open_search_steps: Cell::new(0),
            alterations: RefCell::default(),
            patterns: RefCell::default(),
        }
    }

    /// Lets the next expression take all of `max_steps` again.
    pub fn renew(&self) {
        self.allowed.set(self.spent.get().saturating_add(self.max_steps));
    }

    pub fn spend(&self, steps: usize) -> EvaluationResult<()> {
        crate::meter::spend(steps).map_err(|_| Exhausted)?;
        self.spent.update(|spent| spent.saturating_add(steps as u64));
        if self.spent <= self.allowed { Ok(()) } else { Err(Exhausted) }
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    /// Takes a step into a subexpression, unless the stack is deep already.
    pub(super) fn nested<T>(
        &self,
        work: impl FnOnce() -> EvaluationResult<T>,
    ) -> EvaluationResult<T> {
        self.spend(1)?;
        if self.nesting.get() == MAX_NESTING {
            return Err(Exhausted);
        }
        self.nesting.update(|nesting| nesting + 1);
        let outcome = work();
        self.nesting.update(|nesting| nesting - 1);
        outcome
    }

    pub(super) fn spend_on_text(&self, text: &str) -> EvaluationResult<()> {
        self.spend(1 + text.len() / 8)
    }

    pub fn definition(&self, at: &Cursor) -> Definition<'a> {
        self.schema.node(at.id().unwrap_or(NodeId::ROOT))
    }

    /// The value of `xpath`, a statement of `owner`, as a boolean.
    pub fn holds(
        &self,
        xpath: &XPath,
        owner: Definition<'_>,
        context: &Cursor,
    ) -> EvaluationResult<bool> {
        let names = Names::of(owner, self.definition(context), xpath);
        let frame = Frame { tree: self, xpath, names, current: context };
        frame.boolean(xpath.root(), (&Item::from(context.clone())).into())
    }

    pub fn whens_hold(&self, parent: &Cursor, child: Definition<'a>) -> EvaluationResult<bool> {
        Ok(self.false_when(parent, child)?.is_none())
    }

    /// The first condition of `child`, a data node or a choice, that is false below `parent`.
    pub fn false_when(
        &self,
        parent: &Cursor,
        child: Definition<'a>,
    ) -> EvaluationResult<Option<&'a When>> {
        for (index, when) in child.all_whens().enumerate() {
            let context = match when.context == child.id() {
                true => parent.adopt(Step::new(child.id()), Node::new()),
                false => parent.clone(),
            };
            let alteration = Alteration { parent: parent.clone(), node: child.id(), index };
            self.alterations.borrow_mut().push(alteration);
            let holds = self.holds(&when.xpath, child, &context);
            self.alterations.borrow_mut().pop();
            if !holds? {
                return Ok(Some(when));
            }
        }
        Ok(None)
    }

    /// The child of the node at `at`, a whole list being one child. Access is not looked at.
    pub fn child(&self, at: &Cursor, child: Definition<'a>) -> EvaluationResult<Option<Node>> {
        self.spend(1)?;
        match self.visible {
            VisibleData::View(view) => return Ok(view.child(at, child.id())),
            VisibleData::Config if !child.is_config() => return Ok(None),
            VisibleData::Config | VisibleData::Everything => {}
        }
        if let Some(altered) = self.altered_child(at, child) {
            return Ok(altered);
        }
        if let Some(node) = at.node().child(child.id()) {
            return Ok(Some(node.clone()));
        }
        match defaults::implicit(self.schema, at.node(), child.id()) {
            Some(node) if self.whens_hold(at, child)? => Ok(Some(node)),
            _ => Ok(None),
        }
    }

    /// While its `when` is evaluated, a node is a childless dummy; and the nodes that a
    /// conditional `uses`, `augment`, choice or case brought are gone.
    fn altered_child(&self, at: &Cursor, child: Definition<'_>) -> Option<Option<Node>> {
        self.alterations.borrow().iter().find_map(|Alteration { parent, node, index }| {
            if at.id() == Some(*node) && at.parent() == Some(parent) {
                return Some(None);
            }
            child.all_whens().next()?;
            let when = self.schema.node(*node).all_whens().nth(*index).filter(|_| at == parent)?;
            if when.context == *node {
                return (child.id() == *node).then(|| Some(Node::new()));
            }
            child.all_whens().any(|it| it.statement.get() == when.statement.get()).then_some(None)
        })
    }

    /// Whether a `when` of `node` is being evaluated.
    pub(super) fn is_altered(&self, node: NodeId) -> bool {
        self.alterations.borrow().iter().any(|it| it.node == node)
    }

    /// A cursor at `node` below `parent`, if the reader may see it.
    pub fn enter(&self, parent: &Cursor, step: Step, node: &Node) -> Option<Cursor> {
        let child = parent.adopt(step, node.clone());
        match self.visible {
            VisibleData::View(view) => view.enter(&child).map(|_| child),
            VisibleData::Config | VisibleData::Everything => Some(child),
        }
    }

    /// The one instance that `step` names.
    pub fn step(&self, at: &Cursor, step: &Step) -> EvaluationResult<Option<Cursor>> {
        let Some(child) = self.child(at, self.schema.node(step.id))? else { return Ok(None) };
        let node = match (&step.key, child.as_list()) {
            (Some(key), Some(list)) => list.get(key),
            (None, None) => Some(&child),
            _ => None,
        };
        Ok(node.and_then(|node| self.enter(at, step.clone(), node)))
    }

    pub fn descend(&self, from: &Cursor, steps: &[Step]) -> EvaluationResult<Option<Cursor>> {
        steps.iter().try_fold(Some(from.clone()), |at, step| match at {
            Some(at) => self.step(&at, step),
            None => Ok(None),
        })
    }

    /// Visits the instances of `child` below `at`, in order.
    pub fn each_instance(
        &self,
        at: &Cursor,
        child: Definition<'a>,
        visit: &mut dyn FnMut(Cursor) -> EvaluationResult<()>,
    ) -> EvaluationResult<()> {
        self.any_instance(at, child, &mut |instance| visit(instance).map(|()| false)).map(drop)
    }

    /// Tries the instances of `child` below `at` in order, until one passes `test`.
    pub(super) fn any_instance(
        &self,
        at: &Cursor,
        child: Definition<'a>,
        test: &mut dyn FnMut(Cursor) -> EvaluationResult<bool>,
    ) -> EvaluationResult<bool> {
        if let Some(message) = self.message_below(at).filter(|(_, of)| *of == child) {
            return test(message.0.clone());
        }
        let Some(node) = self.child(at, child)? else { return Ok(false) };
        for (step, instance) in node.instances(child.id()) {
            self.spend(1)?;
            if self.enter(at, step, instance).map_or(Ok(false), &mut *test)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Visits the child elements, in document order.
    pub(super) fn each_child(
        &self,
        at: &Cursor,
        visit: &mut dyn FnMut(Cursor) -> EvaluationResult<()>,
    ) -> EvaluationResult<()> {
        if !at.node().is_branch() {
            return Ok(());
        }
        let mut visit_all = |child| self.each_instance(at, child, visit);
        match self.visible {
            VisibleData::View(view) => {
                view.child_ids(at).into_iter().try_for_each(|id| visit_all(self.schema.node(id)))
            }
            _ => self.definition(at).visible_children().try_for_each(visit_all),
        }
    }

    fn message_below(&self, at: &Cursor) -> Option<(&Cursor, Definition<'a>)> {
        let message = self.message.as_ref().filter(|message| message.parent() == Some(at))?;
        Some((message, names::element(self.definition(message))))
    }

    pub(super) fn is_masked(&self, leaf: Definition<'_>) -> bool {
        matches!(self.visible, VisibleData::View(_)) && is_password(leaf)
    }

    /// The typed value of a leaf, its text or an attribute. A reader gets none of a password.
    pub(super) fn value<'i>(&self, item: &'i Item) -> Option<&'i Value> {
        match item.annotation() {
            Some(annotation) => Some(&annotation.value),
            None => item.at.value().filter(|_| !self.is_masked(self.definition(&item.at))),
        }
    }
}
