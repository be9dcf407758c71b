//! Each request, as calls of the engine.

use std::collections::HashSet;
use std::sync::Arc;

use wasil_data::xml::{self, Element};
use wasil_data::{
    Edit, ErrorTag, ErrorType, Parsed, Parser, Payload, RpcError, Style, Tree, View, WithDefaults,
};
use wasil_engine::events::Subscription;
use wasil_engine::read::Filter;
use wasil_engine::{
    Data, Datastore, EditConfig, ErrorOption, Inline, Outcome, Session, Source, operations,
};
use wasil_yang::Schema;

use crate::reply::Reply;
use crate::request::{Content, EditOptions, Operation, Origin, Place, Request};
use crate::url::Folder;
use crate::{Server, ns, off_thread};

/// What a request that succeeded leaves for its session to do.
pub(crate) enum Done {
    Reply(Reply),
    Invoked(operations::Outcome),
    Subscribed(Box<Subscription>),
    Close,
}

pub(crate) async fn execute(server: &Server, session: &Session, request: Request) -> Outcome<Done> {
    let operation = match request {
        Request::Modelled(element) => {
            return session.invoke(session.invocation(&element)?).await.map(Done::Invoked);
        }
        Request::Protocol { rpc, operation } => session.authorize(rpc).and(operation)?,
    };
    let executor = Executor { server, session };
    match *operation {
        Operation::Read(namespace, query) => {
            return Ok(Done::Reply(Reply::Data(namespace, session.read(query).await?)));
        }
        Operation::PartialLock(selects) => {
            return executor.partial_lock(&selects).await.map(Done::Reply);
        }
        Operation::Subscribe(request) => {
            return Ok(Done::Subscribed(session.subscribe(request)?.into()));
        }
        Operation::CloseSession => return Ok(Done::Close),
        Operation::Edit(target, content, options) => {
            executor.edit(target, content, options).await?
        }
        Operation::Copy { source, target: Place::Datastore(target), .. } => {
            session.copy_config(executor.source(source).await?, target).await?;
        }
        Operation::Copy { source, target: Place::Url(url), with_defaults } => {
            executor.export(source, url, with_defaults.unwrap_or(WithDefaults::Explicit)).await?;
        }
        Operation::Delete(Place::Datastore(target)) => session.delete_config(target).await?,
        Operation::Delete(Place::Url(url)) => {
            executor.in_folder(move |folder| folder.remove(&url)).await?
        }
        Operation::Validate(source) => session.validate(executor.source(source).await?).await?,
        Operation::Commit(commit) => session.commit(commit).await?,
        Operation::CancelCommit { persist_id } => session.cancel_commit(persist_id).await?,
        Operation::DiscardChanges => session.discard_changes().await?,
        Operation::Lock(target) => session.lock(target).await?,
        Operation::Unlock(target) => session.unlock(target).await?,
        Operation::PartialUnlock(id) => session.partial_unlock(id).await?,
        Operation::KillSession(id) => session.kill_session(id).await?,
    }
    Ok(Done::Reply(Reply::Ok))
}

#[derive(Clone, Copy)]
struct Executor<'a> {
    server: &'a Server,
    session: &'a Session,
}

impl Executor<'_> {
    async fn edit(self, target: Datastore, content: Content, options: EditOptions) -> Outcome {
        let EditOptions { default_operation, test_option, error_option } = options;
        let (schema, Parsed { value: edit, mut errors, .. }) = self.fetch(content).await?;
        // Replacing with what is left of a subtree would delete the nodes that could not be read.
        let goes_on = || {
            error_option == ErrorOption::ContinueOnError
                && default_operation != wasil_data::Operation::Replace
                && !replaces(&edit)
        };
        if errors.is_empty() || goes_on() {
            let content = Inline { schema, edit };
            let request =
                EditConfig { target, content, default_operation, test_option, error_option };
            errors.extend(self.session.edit_config(request).await.err().into_iter().flatten());
        }
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    async fn source(self, origin: Origin) -> Outcome<Source> {
        match origin {
            Origin::Datastore(datastore) => Ok(Source::Datastore(datastore)),
            Origin::Content(content) => {
                let (schema, parsed) = self.fetch(content).await?;
                Ok(Source::Inline(Inline { schema, edit: parsed.strict()? }))
            }
        }
    }

    async fn fetch(self, content: Content) -> Outcome<(Arc<Schema>, Parsed<Edit>)> {
        let url = match content {
            Content::Inline(schema, parsed) => return Ok((schema, parsed)),
            Content::Url(url) => url,
        };
        let schema = self.session.engine().snapshot().schema.clone();
        self.in_folder(move |folder| {
            let bytes = folder.read(&url)?;
            // The message itself was well-formed, so `malformed-message` would mislead.
            let unreadable = |error| {
                RpcError::operation_failed(format!("{} cannot be read: {error}", url.trim()))
            };
            let text = xml::decode(&bytes).map_err(unreadable)?;
            if text.trim().is_empty() {
                // More likely a failed download than a wish to delete everything.
                return Err(unreadable(RpcError::invalid_value(
                    "it is empty; for no configuration, write <config/>",
                )));
            }
            let parsed = Parser::new(&schema).edit(&text).map_err(unreadable)?;
            Ok((schema, parsed))
        })
        .await
    }

    /// `copy-config` to a URL.
    async fn export(self, source: Origin, url: String, defaults: WithDefaults) -> Outcome {
        if let (Origin::Content(Content::Url(from)), Some(folder)) = (&source, &self.server.urls)
            && folder.path_of(from)? == folder.path_of(&url)?
        {
            return Err(
                RpcError::invalid_value("the source and the target are the same file").into()
            );
        }
        let Data { schema, tree } = match self.source(source).await? {
            Source::Datastore(datastore) => self.session.export(datastore)?,
            Source::Inline(Inline { schema, edit }) => Data {
                tree: edit.apply(&schema, &Tree::new(), wasil_data::Operation::Replace)?,
                schema,
            },
        };
        self.in_folder(move |folder| {
            let shown = View { defaults, ..View::new(&schema) }.all(&tree);
            let style =
                Style { tag_defaults: defaults == WithDefaults::ReportAllTagged, ..Style::FILE };
            folder.write(&url, xml::to_document(&schema, &shown, "config", style).as_bytes())
        })
        .await
    }

    async fn in_folder<T: Send + 'static>(
        self,
        work: impl FnOnce(&Folder) -> wasil_data::Result<T> + Send + 'static,
    ) -> Outcome<T> {
        let Some(folder) = self.server.urls.clone() else {
            let message = "this server takes no URLs: it was started with --with-url false";
            return Err(RpcError::new(ErrorTag::OperationNotSupported, message)
                .with_type(ErrorType::Protocol)
                .into());
        };
        Ok(off_thread(move || work(&folder)).await??)
    }

    async fn partial_lock(self, selects: &[Filter]) -> Outcome<Reply> {
        let schema = self.session.engine().snapshot().schema.clone();
        let (mut expressions, mut paths, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        for select in selects {
            if let Filter::XPath { select, .. } = select {
                expressions.push(select.trim().to_owned());
            }
            paths.extend(
                self.session.select(select)?.into_iter().filter(|path| seen.insert(path.clone())),
            );
        }
        let locked: Vec<_> = paths.iter().map(|path| path.to_xml(&schema)).collect();
        let id = self.session.partial_lock(expressions, paths).await?;

        let mut output = String::new();
        Element::new(ns::PARTIAL_LOCK, "lock-id")
            .with_text(id.to_string())
            .write(&mut output, ns::NETCONF);
        for path in locked {
            let element = Element::new(ns::PARTIAL_LOCK, "locked-node").with_text(path.text);
            Element { prefixes: path.prefixes, ..element }.write(&mut output, ns::NETCONF);
        }
        Ok(Reply::Output(output))
    }
}

fn replaces(edit: &Edit) -> bool {
    edit.items.iter().any(|item| {
        item.operation == Some(wasil_data::Operation::Replace)
            || matches!(&item.payload, Payload::Data(below) if replaces(below))
    })
}
