//! The file of the sub-agents that have registered and were not forgotten.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use serde::{Deserialize, Serialize};
use tokio_util::sync::CancellationToken;
use wasil_files::FileKind;
use wasil_instrumentation::{KnownSubagent, SubagentGateway};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Roster {
    subagents: Vec<Entry>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Entry {
    name: String,
    modules: Vec<String>,
    #[serde(default)]
    ignores_edits: bool,
}

impl Roster {
    fn of(gateway: &dyn SubagentGateway) -> Self {
        let entries = gateway.subagents().into_iter().map(
            |KnownSubagent { name, modules, ignores_edits }| Entry { name, modules, ignores_edits },
        );
        Self { subagents: entries.collect() }
    }

    fn read(file: &Path) -> io::Result<Self> {
        match fs::read(file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Self::default()),
            bytes => Ok(serde_json::from_slice(&bytes?)?),
        }
    }

    fn write(&self, file: &Path) -> io::Result<()> {
        wasil_files::replace(file, &serde_json::to_vec_pretty(self)?, FileKind::State)
    }
}

/// Lists those in the file as away. Losing the file loses nothing that they do not bring back.
pub(super) async fn restore(gateway: &dyn SubagentGateway, file: &Path) -> Roster {
    let roster = Roster::read(file).unwrap_or_else(|error| {
        tracing::warn!("cannot read {}, so no sub-agent is waited for: {error}", file.display());
        Roster::default()
    });
    for Entry { name, modules, ignores_edits } in roster.subagents.clone() {
        let subagent = KnownSubagent { name: name.clone(), modules, ignores_edits };
        if let Err(error) = gateway.expect(subagent).await {
            tracing::warn!(subagent = name, "forgotten: {}", error.message);
        }
    }
    roster
}

/// Rewrites the file whenever the sub-agents change.
pub(super) async fn keep(
    gateway: Arc<dyn SubagentGateway>,
    file: PathBuf,
    mut saved: Roster,
    stopping: CancellationToken,
) {
    let mut snapshots = gateway.watch();
    loop {
        let roster = Roster::of(&*gateway);
        if roster != saved {
            let (copy, path) = (roster.clone(), file.clone());
            match tokio::task::spawn_blocking(move || copy.write(&path))
                .await
                .map_err(io::Error::from)
                .flatten()
            {
                Ok(()) => saved = roster,
                Err(error) => tracing::error!("cannot write {}: {error}", file.display()),
            }
        }
        tokio::select! {
            biased;
            Ok(()) = snapshots.changed() => {}
            () = stopping.cancelled() => return,
        }
    }
}
