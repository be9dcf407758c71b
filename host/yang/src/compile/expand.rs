//! Turns data definitions, `uses` and `augment` into drafts.

use thin_vec::ThinVec;

use super::Compiler;
use super::draft::{Draft, Trail};
use super::groupings::weight;
use crate::syntax::split_prefix;
use crate::{Diagnostic, Keyword, ModuleId, NodeId, NodeKind, Statement, limits};

/// Where statements are being expanded.
#[derive(Clone, Copy)]
pub(super) struct Site {
    pub parent: NodeId,
    /// The module whose namespace the new nodes are in.
    pub module: ModuleId,
    pub trail: Trail,
    /// Whether an `if-feature` of a `uses` or an `augment` around it is false.
    is_disabled: bool,
    nesting: usize,
}

pub(super) fn kind_of(keyword: Keyword) -> Option<NodeKind> {
    Some(match keyword {
        Keyword::Container => NodeKind::Container,
        Keyword::List => NodeKind::List,
        Keyword::Leaf => NodeKind::Leaf,
        Keyword::LeafList => NodeKind::LeafList,
        Keyword::Anydata => NodeKind::Anydata,
        Keyword::Anyxml => NodeKind::Anyxml,
        Keyword::Choice => NodeKind::Choice,
        Keyword::Case => NodeKind::Case,
        Keyword::Rpc => NodeKind::Rpc,
        Keyword::Action => NodeKind::Action,
        Keyword::Input => NodeKind::Input,
        Keyword::Output => NodeKind::Output,
        Keyword::Notification => NodeKind::Notification,
        _ => return None,
    })
}

fn is_property(statement: &Statement<'_>) -> bool {
    use Keyword::*;
    let keyword = statement.keyword();
    kind_of(keyword).is_none()
        && !matches!(keyword, Description | Reference | Typedef | Grouping | Uses)
}

impl<'a> Compiler<'a> {
    /// The site of a statement that no `uses` brought.
    pub(super) fn site_of(&self, statement: Statement<'a>, parent: NodeId) -> Site {
        let module = self.linked.unit_of(statement).id;
        Site { parent, module, trail: None, is_disabled: false, nesting: 0 }
    }

    /// Expands the body of a file, or of something else that nothing contains.
    pub(super) fn expand_top_level(&mut self, holder: Statement<'a>, parent: NodeId) {
        if self.afford(holder) {
            self.expand_children(holder, self.site_of(holder, parent));
        }
    }

    /// Applies the `augment`s at the top level of modules.
    pub(super) fn augment_all(&mut self, augments: Vec<Statement<'a>>) {
        for augment in shallowest_first(augments) {
            self.augment(augment, self.site_of(augment, NodeId::ROOT));
        }
    }

    fn expand_children(&mut self, holder: Statement<'a>, site: Site) {
        if site.nesting > limits::EXPANSION_DEPTH {
            let limit = limits::EXPANSION_DEPTH;
            let message = format!("nodes and `uses` are nested more than {limit} deep");
            return self.error(holder, site.trail, message);
        }
        let site = Site { nesting: site.nesting + 1, ..site };
        for statement in holder.children() {
            match kind_of(statement.keyword()) {
                // An operation makes its own.
                Some(NodeKind::Input | NodeKind::Output) => {}
                Some(kind) => self.expand_node(statement, kind, site),
                None if statement.keyword() == Keyword::Uses => self.expand_uses(statement, site),
                None => {}
            }
        }
    }

    fn expand_node(&mut self, statement: Statement<'a>, kind: NodeKind, mut site: Site) {
        let is_in_choice = self.drafts.kind(site.parent) == NodeKind::Choice;
        if is_in_choice && kind != NodeKind::Case {
            let Some(case) = self.add_draft(statement, NodeKind::Case, site) else { return };
            site.parent = case;
        } else if !is_in_choice && kind == NodeKind::Case {
            return self.error(statement, site.trail, "only a choice can have a `case`");
        }
        let Some(parent) = self.add_draft(statement, kind, site) else { return };
        let site = Site { parent, ..site };
        if !kind.is_operation() {
            return self.expand_children(statement, site);
        }
        for (keyword, kind) in
            [(Keyword::Input, NodeKind::Input), (Keyword::Output, NodeKind::Output)]
        {
            match statement.find(keyword) {
                Some(written) => self.expand_node(written, kind, site),
                None => _ = self.add_draft(statement, kind, site),
            }
        }
    }

    fn add_draft(
        &mut self,
        statement: Statement<'a>,
        kind: NodeKind,
        site: Site,
    ) -> Option<NodeId> {
        let parent = self.drafts.get(site.parent);
        let (depth, is_under_disabled) =
            parent.map_or((1, false), |it| (it.depth + 1, it.is_disabled));
        if usize::from(depth) > limits::NODE_DEPTH {
            let message = format!("nodes are nested more than {} deep", limits::NODE_DEPTH);
            self.error(statement, site.trail, message);
            return None;
        }
        let is_enabled = self.along(site.trail, |compiler| compiler.is_enabled(statement));
        let is_implicit = kind_of(statement.keyword()) != Some(kind);
        let draft = Draft {
            kind,
            module: site.module,
            statement,
            is_implicit,
            is_disabled: !is_enabled || site.is_disabled || is_under_disabled,
            depth,
            trail: site.trail,
            children: ThinVec::new(),
            properties: statement
                .children()
                .take_while(|_| !is_implicit)
                .filter(is_property)
                .collect(),
        };
        if let Some(ty) = draft.find(Keyword::Type).filter(|_| !draft.is_disabled) {
            self.along(site.trail, |compiler| compiler.implement_leafref_targets(ty));
        }
        let added = self.drafts.add(site.parent, draft);
        added.map_err(|first| self.fault(statement, site.trail, name_clash(first))).ok()
    }

    fn expand_uses(&mut self, uses: Statement<'a>, site: Site) {
        let Some(grouping) = self.grouping_of(uses) else { return };
        let site = self.enter(uses, site);
        self.expand_with_conditions(grouping, uses, site);
        for refine in uses.all(Keyword::Refine) {
            if let Some(target) = self.target_in_grouping(refine, site) {
                self.refine(refine, target, site.trail);
            }
        }
        for augment in shallowest_first(uses.all(Keyword::Augment).collect()) {
            if self.target_in_grouping(augment, site).is_some() {
                self.augment(augment, site);
            }
        }
    }

    pub(super) fn augment(&mut self, augment: Statement<'a>, site: Site) {
        use NodeKind::*;
        let Some(target) = self.target(augment, site) else { return };
        let kind = self.drafts.kind(target);
        if !matches!(kind, Container | List | Choice | Case | Input | Output | Notification) {
            return self.error(augment, site.trail, format!("this {kind} cannot be augmented"));
        }
        let site = self.enter(augment, Site { parent: target, ..site });
        self.expand_with_conditions(augment, augment, site);
    }

    /// The site inside a `uses` or an `augment`.
    fn enter(&mut self, statement: Statement<'a>, site: Site) -> Site {
        Site {
            trail: self.trails.extend(site.trail, statement),
            is_disabled: !self.is_enabled(statement) || site.is_disabled,
            ..site
        }
    }

    /// Expands `holder`, and hands down to its nodes what the `uses` or `augment` says of them all.
    fn expand_with_conditions(
        &mut self,
        holder: Statement<'a>,
        bringer: Statement<'a>,
        site: Site,
    ) {
        use Keyword::*;
        let first = self.drafts.children(site.parent).len();
        self.expand_children(holder, site);
        let added = first..self.drafts.children(site.parent).len();
        let shared = bringer
            .children()
            .filter(|it| matches!(it.keyword(), When | IfFeature | Status | Prefixed));
        let is_top_level_augment = bringer.keyword() == Augment && bringer.ancestors().count() == 1;
        for property in shared.chain(is_top_level_augment.then_some(bringer)) {
            if !self.afford_copies(bringer, added.len().saturating_mul(weight(property.text()))) {
                break;
            }
            for position in added.clone() {
                let id = self.drafts.children(site.parent)[position];
                if let Some(draft) = self.drafts.get_mut(id) {
                    draft.properties.push(property);
                }
            }
        }
    }

    /// The target of a `refine` or `augment` in a `uses`, which must be within the grouping.
    fn target_in_grouping(&mut self, statement: Statement<'a>, site: Site) -> Option<NodeId> {
        let target = self.target(statement, site)?;
        // Trails are numbered as they are made, so those of earlier siblings are lower.
        let is_brought = |id| self.drafts.get(id).is_some_and(|draft| draft.trail >= site.trail);
        let (_, first) = split_prefix(statement.text().split('/').next()?.trim());
        if !self.drafts.child(site.parent, site.module, first).is_some_and(is_brought) {
            self.error(statement, site.trail, format!("`{first}` is not a node of the grouping"));
            return None;
        }
        Some(target)
    }

    /// The node that a statement's path leads to from `site.parent`.
    pub(super) fn target(&mut self, statement: Statement<'a>, site: Site) -> Option<NodeId> {
        let own = self.linked.unit_of(statement).id;
        let mut steps = statement.text().split('/').map(str::trim).filter(|step| !step.is_empty());
        let target = steps.try_fold(site.parent, |parent, step| {
            let (prefix, name) = split_prefix(step);
            let unit = self.unit(statement, prefix)?;
            // In a grouping, the module's own names are those of whoever uses it.
            let module = if unit.id == own { site.module } else { unit.id };
            let child = self.drafts.child(parent, module, name);
            if child.is_none() && !unit.is_incomplete {
                self.missing_step(statement, site.trail, parent, step);
            }
            child
        });
        target.filter(|&target| target != site.parent)
    }

    fn missing_step(&mut self, statement: Statement<'a>, trail: Trail, parent: NodeId, step: &str) {
        if self.report.is_full() {
            return;
        }
        let place = match self.drafts.get(parent) {
            Some(parent) => format!("in {} `{}`", parent.kind, parent.name()),
            None => "at the top level".to_owned(),
        };
        let fault = Diagnostic::error(format!("there is no node `{step}` {place}"));
        let (_, name) = split_prefix(step);
        let siblings = self.drafts.children(parent).iter().filter_map(|&id| self.drafts.get(id));
        let fault = match siblings.clone().find(|sibling| sibling.name() == name) {
            Some(namesake) => {
                let owner = self.linked.units.iter().find(|unit| unit.id == namesake.module);
                let owner = owner.map_or("", |unit| unit.source().name());
                fault.help(format!("`{name}` there is in the module `{owner}`: use its prefix"))
            }
            None => fault.suggest(name, siblings.map(Draft::name)),
        };
        self.fault(statement, trail, fault);
    }
}

/// One augment's target can be what another adds, but then its path is longer.
fn shallowest_first(mut augments: Vec<Statement<'_>>) -> Vec<Statement<'_>> {
    augments.sort_by_cached_key(|augment| augment.text().matches('/').count());
    augments
}

pub(super) fn name_clash(first: Statement<'_>) -> Diagnostic {
    Diagnostic::error(format!("there is a node named `{}` here already", first.text()))
        .related("the other is here", first)
}
