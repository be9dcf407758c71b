//! The steps that a NETCONF client could take.

use std::sync::Arc;

use futures::FutureExt;
use serde_json::{Value, json};
use tokio::task::coop::unconstrained;
use wasil_data::{Edit, Operation, Path, PathPattern, Style, json};
use wasil_instrumentation::{Data, Datastore};
use wasil_service::{CommitOptions, ConfigSource, Invocation, Patch, Query, ReadSource, Select};
use wasil_yang::Schema;

use super::data;
use super::server::Server;
use crate::failure::Failure;
use crate::step::{self, ClientStep};

impl Server {
    pub async fn request(&mut self, step: ClientStep) -> Result<Value, Failure> {
        let schema = &self.session.schema();
        let edit = async |edit: Edit, default_operation| {
            let patch = Patch::new(Datastore::Candidate, Arc::clone(schema));
            self.session.patch(patch.then(edit, default_operation)).await.map(Value::from)
        };
        Ok(match step {
            ClientStep::Set { path, data } => {
                edit(data::set(schema, &data::path(schema, &path)?, data)?, Operation::Merge)
                    .await?
            }
            ClientStep::Delete(path) => {
                let path = data::path(schema, &path)?;
                edit(Edit::at(schema, &path, Operation::Delete, None, None)?, Operation::Merge)
                    .await?
            }
            ClientStep::Edit(data) => edit(data::edit(schema, &data)?, Operation::Merge).await?,
            ClientStep::Replace(data) => {
                edit(data::edit(schema, &data)?, Operation::Replace).await?
            }
            ClientStep::Validate => {
                self.session.validate(ConfigSource::Datastore(Datastore::Candidate)).await?.into()
            }
            ClientStep::Commit => self.session.commit(CommitOptions::default()).await?.into(),
            ClientStep::Discard => self.session.discard_changes().await?.into(),
            ClientStep::Get { datastore, path } => {
                self.get(schema, datastore, &data::path(schema, &path)?).await?
            }
            ClientStep::Call { operation, input } => self.call(schema, &operation, input)?.await?,
            ClientStep::Begin { operation, input } => {
                let call = self.call(schema, &operation, input)?;
                self.calls.push_back(tokio::spawn(call));
                Value::Null
            }
            ClientStep::Finish => {
                let call = self.calls.pop_front().ok_or("no call has begun")?;
                call.await.map_err(|error| error.to_string())??
            }
            ClientStep::Notification(name) => match self.next_notification()? {
                Some((found, content)) if found == name.rsplit(':').next().unwrap_or(&name) => {
                    content
                }
                Some((found, content)) => {
                    Err(format!("the next notification is {found} {content}"))?
                }
                None => Err("there is no notification")?,
            },
            ClientStep::Notifications => {
                let all = std::iter::from_fn(|| self.next_notification().transpose());
                all.map(|it| it.map(|(name, content)| json!({ name: content })))
                    .collect::<Result<_, _>>()?
            }
        })
    }

    async fn get(
        &mut self,
        schema: &Schema,
        datastore: Option<Datastore>,
        path: &Path,
    ) -> Result<Value, Failure> {
        if !path.parent().unwrap_or_default().is_complete(schema) {
            return Err("the path must name one entry of each list above its end".into());
        }
        // The engine leaves a failed plugin's nodes out of a read that does not name them.
        let modules = self.modules_under_test(schema);
        let paths = match path.is_empty() {
            true => data::outermost_nodes(schema, &modules),
            false => vec![path.clone()],
        };
        let mut query =
            Query::new(datastore.map_or(ReadSource::RunningAndState, ReadSource::Config));
        query.filter =
            Some(Select::Paths(paths.iter().map(|it| PathPattern::of_path(schema, it)).collect()));
        let answer = self.session.read(query).await?;
        self.last_read = Data { schema: answer.schema, tree: answer.tree };
        Ok(data::result(&self.last_read.schema, &self.last_read.tree, path))
    }

    fn call(
        &self,
        schema: &Schema,
        operation: &str,
        input: Option<step::Data>,
    ) -> Result<impl Future<Output = Result<Value, Failure>> + use<>, Failure> {
        let path = data::path(schema, operation)?;
        let invocation =
            Invocation { input: data::input(schema, &path, input.as_ref())?, path: path.clone() };
        let session = Arc::clone(&self.session);
        Ok(async move {
            let reply = session.invoke(invocation).await?;
            let output = json::node_to_value(&reply.schema, path.id(), &reply.output, Style::EXACT);
            reply.replied();
            Ok(output)
        })
    }

    /// The name and content of the oldest notification that is not the server's own.
    fn next_notification(&mut self) -> Result<Option<(String, Value)>, Failure> {
        while let Some(next) = unconstrained(self.subscription.next()).now_or_never() {
            let Some(delivery) = next.map_err(|overflow| overflow.to_string())? else { break };
            let (schema, tree) = (&delivery.schema, &delivery.tree);
            let Some(path) = data::notification_path(schema, tree) else { continue };
            let node = schema.node(path.id());
            if !self.engine.snapshot().modules.is_built_in(&node.module().name) {
                return Ok(Some((node.name().to_owned(), data::result(schema, tree, &path))));
            }
        }
        Ok(None)
    }
}
