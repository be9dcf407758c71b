//! `wasil:sil/changes`.

use wasil_data::{Path, RpcError};
use wasil_instrumentation::{self as sil, Change};
use wasil_yang::Schema;
use wasmtime::component::Resource;

use super::{Answer, Host, Trapping, answer};
use crate::bindings::imports::changes::{self, ChangeOperation, HostChange, HostEditor, Position};
use crate::bindings::wit;
use crate::budget::Lease;
use crate::convert::{Weight, children_from_guest, leaf_from_guest};
use crate::instance::Role;

pub struct Editor(pub(crate) sil::Editor);

/// A change as the plugin has put it together, not yet checked.
pub struct Draft {
    operation: ChangeOperation,
    path: String,
    content: Option<Content>,
    position: Option<Position>,
    skip_callbacks: bool,
    lease: Lease,
}

enum Content {
    Value(wit::Value),
    Children(wit::Tree),
}

impl Draft {
    fn check(self, schema: &Schema) -> Result<Change, RpcError> {
        let mut change = Change::new(self.operation.into(), Path::parse(schema, &self.path)?);
        let definition = schema.node(change.path.id());
        change.content = match self.content {
            Some(Content::Value(value)) => Some(leaf_from_guest(definition, value)?),
            Some(Content::Children(_)) if definition.ty().is_some() => {
                return Err(
                    RpcError::invalid_value("a leaf takes a value").at(schema, &change.path)
                );
            }
            Some(Content::Children(items)) => {
                Some(children_from_guest(schema, &change.path, items)?)
            }
            None => None,
        };
        let sibling = |path: String| change.sibling_key(&Path::parse(schema, &path)?);
        change.position = match self.position {
            Some(Position::First) => Some(wasil_data::Position::First),
            Some(Position::Last) => Some(wasil_data::Position::Last),
            Some(Position::Before(path)) => Some(wasil_data::Position::Before(sibling(path)?)),
            Some(Position::After(path)) => Some(wasil_data::Position::After(sibling(path)?)),
            None => None,
        };
        change.skip_callbacks = self.skip_callbacks;
        Ok(change)
    }
}

impl Host {
    /// A draft can outlive its call, so what is put in it counts as the plugin's memory.
    fn amend(&mut self, this: &Resource<Draft>, weight: usize) -> Trapping<&mut Draft> {
        self.allowance.transfer(weight)?;
        let draft = self.handles.get_mut(this)?;
        draft.lease.grow(weight)?;
        Ok(draft)
    }

    fn queue(&mut self, drafts: Vec<Draft>, token: u64) -> Result<(), RpcError> {
        self.require(Role::Events)?;
        let schema = self.engine.schema();
        let (mut changes, mut leases) = (Vec::new(), Vec::new());
        for mut draft in drafts {
            leases.push(std::mem::replace(&mut draft.lease, self.memory.lease()));
            changes.push(draft.check(&schema)?);
        }
        let submitted = self.engine.submit(changes)?;
        self.agenda.await_outcome(token, async move {
            let _until_it_has_run = leases;
            submitted.outcome().await
        });
        Ok(())
    }
}

impl changes::Host for Host {
    fn submit(&mut self, changes: Vec<Resource<Draft>>, token: u64) -> Trapping<Answer<()>> {
        let drafts = changes.into_iter().map(|change| self.handles.delete(change));
        let drafts = drafts.collect::<Result<_, _>>()?;
        answer(self.queue(drafts, token))
    }
}

impl HostChange for Host {
    fn new(&mut self, operation: ChangeOperation, path: String) -> Trapping<Resource<Draft>> {
        let (weight, lease) = (path.weight(), self.memory.lease());
        let draft =
            Draft { operation, path, content: None, position: None, skip_callbacks: false, lease };
        let this = self.hand_out(draft)?;
        self.amend(&this, weight)?;
        Ok(this)
    }

    fn set_value(&mut self, this: Resource<Draft>, value: wit::Value) -> Trapping<()> {
        let draft = self.amend(&this, value.weight())?;
        draft.content = Some(Content::Value(value));
        Ok(())
    }

    fn set_content(&mut self, this: Resource<Draft>, content: wit::Tree) -> Trapping<()> {
        let draft = self.amend(&this, content.weight())?;
        draft.content = Some(Content::Children(content));
        Ok(())
    }

    fn set_position(&mut self, this: Resource<Draft>, position: Position) -> Trapping<()> {
        let weight = match &position {
            Position::Before(path) | Position::After(path) => path.weight(),
            Position::First | Position::Last => 0,
        };
        self.amend(&this, weight)?.position = Some(position);
        Ok(())
    }

    fn skip_callbacks(&mut self, this: Resource<Draft>) -> Trapping<()> {
        self.handles.get_mut(&this)?.skip_callbacks = true;
        Ok(())
    }

    fn drop(&mut self, this: Resource<Draft>) -> Trapping<()> {
        self.discard(this)
    }
}

impl HostEditor for Host {
    fn add_edit(
        &mut self,
        this: Resource<Editor>,
        change: Resource<Draft>,
    ) -> Trapping<Answer<()>> {
        let (draft, schema) = (self.handles.delete(change)?, self.schema());
        let Editor(editor) = self.handles.get(&this)?;
        let counted = self.allowance.add_edit().map_err(RpcError::from);
        answer(counted.and_then(|()| editor.add_edit(draft.check(&schema)?)))
    }

    fn drop(&mut self, this: Resource<Editor>) -> Trapping<()> {
        self.discard(this)
    }
}
