//! Each request, as calls of the service.

use std::sync::Arc;

use wasil_data::xml::{self, Element};
use wasil_data::{
    Edit, ErrorTag, Parsed, Payload, RequestResult, RpcError, Style, View, WithDefaults, meter,
};
use wasil_instrumentation::accounts::{Job, MemoryUse, blocking};
use wasil_service::{
    ConfigSource, ErrorOption, Invocation, LockedNodes, OperationReply, Patch, Select, Session,
    Subscription,
};
use wasil_yang::Schema;

use crate::ns;
use crate::reply::Reply;
use crate::request::{
    Content, EditRequest, Operation, Request, SourceParameter, TargetParameter, encode_in_alias,
};
use crate::url::Folder;
use crate::url_owner::Visitor;

/// What a request that succeeded leaves for its session to do.
pub(crate) enum Executed {
    Reply(Reply),
    /// The second is to be told when the first has been sent.
    Invoked(Reply, Box<OperationReply>),
    Subscribed(Box<Subscription>),
    Close,
}

/// Carries out the requests of one session.
#[derive(Clone, Copy)]
pub(crate) struct Executor<'a> {
    pub session: &'a Session,
    /// The folder of `file:` URLs, if the server takes those.
    pub urls: Option<&'a Folder>,
}

impl<'a> Executor<'a> {
    /// `job` pays for the files that the request names.
    pub async fn execute(self, request: Request, job: &Job) -> RequestResult<Executed> {
        let session = self.session;
        // A user who may not invoke the operation learns nothing of its parameters, and touches no file.
        session.authorize(&request.path)?;
        match *request.operation? {
            Operation::Read(namespace, query) => {
                return Ok(Executed::Reply(Reply::Data(namespace, session.read(query).await?)));
            }
            Operation::Invoke { invocation, alias } => return self.invoke(invocation, alias).await,
            Operation::PartialLock(selects) => {
                return self.partial_lock(&selects).await.map(Executed::Reply);
            }
            Operation::Subscribe(request) => {
                return Ok(Executed::Subscribed(session.subscribe(request).await?.into()));
            }
            Operation::CloseSession => return Ok(Executed::Close),
            Operation::Edit(request) => self.edit(request, job).await?,
            Operation::Copy { source, target: TargetParameter::Datastore(target), .. } => {
                session.copy_config(self.source(source, job).await?, target).await?;
            }
            Operation::Copy { source, target: TargetParameter::Url(url), with_defaults } => {
                self.export(source, &url, with_defaults.unwrap_or(WithDefaults::Explicit), job)
                    .await?;
            }
            Operation::Delete(TargetParameter::Datastore(target)) => {
                session.delete_config(target).await?
            }
            Operation::Delete(TargetParameter::Url(url)) => {
                blocking(|| self.folder()?.remove(&url, &self.visitor()))?
            }
            Operation::Validate(source) => {
                session.validate(self.source(source, job).await?).await?
            }
            Operation::Commit(options) => session.commit(options).await?,
            Operation::CancelCommit { persist_id } => session.cancel_commit(persist_id).await?,
            Operation::DiscardChanges => session.discard_changes().await?,
            Operation::Lock(target) => session.lock(target).await?,
            Operation::Unlock(target) => session.unlock(target).await?,
            Operation::PartialUnlock(id) => session.partial_unlock(id).await?,
            Operation::KillSession(id) => session.kill_session(id).await?,
        }
        Ok(Executed::Reply(Reply::Ok))
    }

    async fn invoke(self, invocation: Invocation, alias: Option<&str>) -> RequestResult<Executed> {
        let done = self.session.invoke(invocation).await?;
        let reply = match alias {
            _ if done.output.is_empty() => Reply::Ok,
            Some(alias) => Reply::Encoded(encode_in_alias(&done, alias), done.job.clone()),
            None => Reply::Output(Arc::clone(&done.schema), done.output.clone(), done.style),
        };
        Ok(Executed::Invoked(reply, done.into()))
    }

    async fn edit(self, request: EditRequest, job: &Job) -> RequestResult {
        let EditRequest { target, content, default_operation, test_option, error_option, is_nmda } =
            request;
        let (schema, Parsed { value: edit, mut errors, .. }) = self.fetch(content, job).await?;
        // Replacing with what is left of a subtree would delete the nodes that could not be read.
        let goes_on = || {
            error_option == ErrorOption::ContinueOnError
                && default_operation != wasil_data::Operation::Replace
                && !replaces(&edit)
        };
        if errors.is_empty() || goes_on() {
            let patch = Patch { test_option, error_option, is_nmda, ..Patch::new(target, schema) };
            errors.extend(
                self.session
                    .patch(patch.then(edit, default_operation))
                    .await
                    .err()
                    .into_iter()
                    .flatten(),
            );
        }
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    async fn source(self, source: SourceParameter, job: &Job) -> RequestResult<ConfigSource> {
        match source {
            SourceParameter::Datastore(datastore) => Ok(ConfigSource::Datastore(datastore)),
            SourceParameter::Content(content) => {
                let (schema, parsed) = self.fetch(content, job).await?;
                Ok(ConfigSource::Inline(schema, parsed.strict()?))
            }
        }
    }

    async fn fetch(
        self,
        content: Content,
        job: &Job,
    ) -> Result<(Arc<Schema>, Parsed<Edit>), RpcError> {
        let url = match content {
            Content::Inline(schema, parsed) => return Ok((schema, parsed)),
            Content::Url(url) => url,
        };
        let (schema, folder) = (self.session.schema(), self.folder()?);
        // The message itself was well-formed, so `malformed-message` would mislead.
        let unreadable = |error: RpcError| match error.tag {
            ErrorTag::ResourceDenied => error,
            _ => RpcError::operation_failed(format!("{} cannot be read: {error}", url.trim())),
        };
        let read = || {
            let bytes = folder.read(&url, &self.visitor(), |size| {
                job.account().reserve(MemoryUse::Request, size).map(drop)
            })?;
            let text = xml::decode(&bytes).map_err(unreadable)?;
            if text.trim().is_empty() {
                // More likely a failed download than a wish to delete everything.
                return Err(unreadable(RpcError::invalid_value(
                    "it is empty; for no configuration, write <config/>",
                )));
            }
            self.session.parse_config(&schema, |parser| parser.edit(&text)).map_err(unreadable)
        };
        let parsed = job.compute_at_length(read).await??;
        Ok((schema, parsed))
    }

    /// `copy-config` to a URL.
    async fn export(
        self,
        source: SourceParameter,
        url: &str,
        defaults: WithDefaults,
        job: &Job,
    ) -> RequestResult {
        let folder = self.folder()?;
        if let SourceParameter::Content(Content::Url(from)) = &source
            && folder.path_of(from)? == folder.path_of(url)?
        {
            return Err(
                RpcError::invalid_value("the source and the target are the same file").into()
            );
        }
        let source = self.source(source, job).await?;
        let encode = |schema: &Schema, tree| {
            let shown = View { defaults, ..View::new(schema) }.all(&tree);
            let style =
                Style { tag_defaults: defaults == WithDefaults::ReportAllTagged, ..Style::FILE };
            xml::to_document(schema, &shown, "config", style)
        };
        let document = self.session.export(&source, job, encode).await?;
        job.discard(source);
        Ok(blocking(|| folder.write(url, &self.visitor(), document.as_bytes()))?)
    }

    fn visitor(self) -> Visitor<'a> {
        Visitor { user: &self.session.info().user, standing: self.session.standing() }
    }

    fn folder(self) -> Result<&'a Folder, RpcError> {
        let message = "this server takes no URLs: it was started with --with-url false";
        self.urls.ok_or_else(|| RpcError::protocol(ErrorTag::OperationNotSupported, message))
    }

    async fn partial_lock(self, selects: &[Select]) -> RequestResult<Reply> {
        let LockedNodes { id, schema, nodes, job } = self.session.partial_lock(selects).await?;
        let encode = || {
            let mut output = String::new();
            Element::new(ns::PARTIAL_LOCK, "lock-id")
                .with_text(id.to_string())
                .write(&mut output, ns::NETCONF);
            for path in nodes.iter().take_while(|path| meter::spend(4 * path.len()).is_ok()) {
                let path = path.to_xml(&schema);
                let element = Element::new(ns::PARTIAL_LOCK, "locked-node").with_text(path.text);
                Element { prefixes: path.prefixes, ..element }.write(&mut output, ns::NETCONF);
            }
            output
        };
        let encoded = job.compute(encode).await;
        job.discard(nodes);
        match encoded {
            Ok(output) => Ok(Reply::Encoded(output, job)),
            // A lock whose id the client cannot be told would be of no use to it.
            Err(refusal) => self.session.partial_unlock(id).await.and(Err(refusal.into())),
        }
    }
}

fn replaces(edit: &Edit) -> bool {
    edit.items.iter().any(|item| {
        item.operation == Some(wasil_data::Operation::Replace)
            || matches!(&item.payload, Payload::Data(below) if replaces(below))
    })
}
