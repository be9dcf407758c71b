//! On whose behalf a request is made, and in which transaction.

use std::sync::Arc;

use wasil_data::{Result, Tree};
use wasil_instrumentation::{
    Actor, Data, Datastore, Phase, Proposal, Purpose, SessionInfo, Transaction, TransactionHook,
};

use super::{Field, Names, Xml, name_of};

const TARGETS: &Names<Datastore> = &[
    (Datastore::Running, "running"),
    (Datastore::Candidate, "candidate"),
    (Datastore::Startup, "startup"),
];

const PURPOSES: &Names<Purpose> = &[
    (Purpose::Edit, "edit"),
    (Purpose::Commit, "commit"),
    (Purpose::Validate, "validate"),
    (Purpose::Load, "load"),
    (Purpose::Forced, "forced"),
];

pub const PHASES: &Names<Phase> = &[
    (Phase::Validate, "validate"),
    (Phase::Apply, "apply"),
    (Phase::Commit, "commit"),
    (Phase::Rollback, "rollback"),
];

/// The user of a transaction that no session began.
const SYSTEM_USER: &str = "system";

/// `<user-id>` and `<client-addr>`.
pub fn write_user(xml: &mut Xml, session: Option<&Arc<SessionInfo>>) {
    xml.leaf("user-id", session.map_or(SYSTEM_USER, |session| &session.user));
    xml.leaves("client-addr", session.and_then(|session| session.source_host));
}

pub fn write_session(xml: &mut Xml, session: Option<&Arc<SessionInfo>>) {
    if let Some(info) = session {
        xml.nest("w:session", |xml| {
            xml.leaf("id", info.id);
            write_user(xml, session);
        });
    }
}

pub fn read_session(message: &Field) -> Result<Option<Arc<SessionInfo>>> {
    let Some(session) = message.get("session") else { return Ok(None) };
    let (id, user) = (session.need("id")?.parse()?, session.need("user-id")?.text.clone());
    Ok(Some(Arc::new(SessionInfo::new(id, user, session.parse_optional("client-addr")?))))
}

pub fn write_transaction(xml: &mut Xml, transaction: &Transaction) {
    xml.nest("w:transaction", |xml| {
        xml.leaf("id", transaction.id());
        xml.leaf("target", transaction.target());
        xml.leaf("purpose", name_of(PURPOSES, &transaction.purpose()));
        xml.leaves("submitter", transaction.submitter());
        write_session(xml, transaction.session());
    });
}

pub fn read_transaction(message: &Field, current: Data, proposed: Tree) -> Result<Transaction> {
    let field = message.need("transaction")?;
    let actor = match (read_session(field)?, field.text_of("submitter")) {
        (Some(session), _) => Actor::Session(session),
        (None, Some(plugin)) => Actor::Plugin(plugin.into()),
        (None, None) => Actor::Server,
    };
    let (target, purpose) =
        (field.need("target")?.one_of(TARGETS)?, field.need("purpose")?.one_of(PURPOSES)?);
    Ok(Transaction::new(
        field.need("id")?.parse()?,
        Proposal { target, purpose, actor, current, proposed },
    ))
}

/// The message for a hook of the whole transaction.
pub fn write_hook(hook: TransactionHook, transaction: &Transaction) -> Xml {
    use TransactionHook::{Complete, EditPhaseComplete, PhaseComplete, Start, Startup};
    let name = match hook {
        Start => "trans-start-hook",
        Complete { .. } => "trans-complete-hook",
        PhaseComplete(_) => "commit-completeness-hook",
        EditPhaseComplete(_) => "w:edit-phase-complete-hook",
        Startup => "w:startup-hook",
    };
    Xml::of(name, |xml| {
        xml.leaf("transaction-id", transaction.id());
        match hook {
            Complete { succeeded } => xml.leaf("w:succeeded", succeeded),
            _ => write_user(xml, transaction.session()),
        }
        match hook {
            Start => {
                xml.leaf("isvalidate", transaction.purpose() == Purpose::Validate);
                xml.leaf("isrollback", transaction.is_forced());
                xml.leaf("isrunning", transaction.target() == Datastore::Running);
            }
            PhaseComplete(phase) | EditPhaseComplete(phase) => {
                xml.leaf("commit-phase", phase.as_str())
            }
            Complete { .. } | Startup => {}
        }
        write_transaction(xml, transaction);
    })
}

/// `None` for any other message.
pub fn read_hook(message: &Field) -> Result<Option<TransactionHook>> {
    let phase = || message.need("commit-phase")?.one_of(PHASES);
    Ok(Some(match message.name.as_str() {
        "trans-start-hook" => TransactionHook::Start,
        "trans-complete-hook" => {
            TransactionHook::Complete { succeeded: message.is_true("succeeded") }
        }
        "commit-completeness-hook" => TransactionHook::PhaseComplete(phase()?),
        "edit-phase-complete-hook" => TransactionHook::EditPhaseComplete(phase()?),
        "startup-hook" => TransactionHook::Startup,
        _ => return Ok(None),
    }))
}
