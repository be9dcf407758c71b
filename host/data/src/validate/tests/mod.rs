mod agreement;
mod constraints;
mod cost;
mod growth;
mod random;
mod short_cuts;
mod when;

use std::sync::Arc;

use wasil_yang::Schema;

use super::{Checked, Content, Validator};
use crate::{Operation, Parser, RpcError, Style, Tree, xml};

/// The module `m` with this body.
fn module(body: &str) -> String {
    format!("module m {{ yang-version 1.1; namespace urn:m; prefix m; {body} }}")
}

fn compile(body: &str) -> Arc<Schema> {
    wasil_yang::compile(&[&module(body)]).unwrap_or_else(|faults| panic!("{faults}"))
}

/// A `<config>` whose content is in `m`, and in which `op` is NETCONF's `operation`.
fn document(content: &str) -> String {
    let content = content.replace(" op=", " nc:operation=");
    format!(
        r#"<nc:config xmlns:nc="{}" xmlns="urn:m" xmlns:m="urn:m">{content}</nc:config>"#,
        crate::ns::NETCONF
    )
}

fn tree(schema: &Schema, content: &str) -> Tree {
    Parser::new(schema).xml(&document(content)).unwrap().strict().unwrap()
}

/// Each error as its most telling tag and its path.
fn summary(errors: &[RpcError]) -> String {
    let line = |error: &RpcError| {
        let tag = error.app_tag.as_deref().unwrap_or(error.tag.as_str());
        format!("{tag} {}", error.path.as_ref().map_or("/", |path| &path.text))
    };
    errors.iter().map(line).collect::<Vec<_>>().join("; ")
}

/// A running configuration, edited as the server does it.
struct Running {
    validator: Validator,
    checked: Checked,
}

impl Running {
    fn new(body: &str) -> Self {
        Self { validator: Validator::new(compile(body)), checked: Checked::default() }
    }

    fn edit(&mut self, content: &str) -> Result<(), Vec<RpcError>> {
        let (schema, before) = (self.validator.schema(), self.checked.tree());
        let edit = Parser::new(schema).edit(&document(content)).unwrap().strict().unwrap();
        let after = edit.apply(schema, before, Operation::Merge).unwrap();
        let after = self.validator.settle(&self.checked, before, after, Some(&edit))?;
        let verdict = self.validator.check(&self.checked, &after);
        assert_eq!(verdict.is_ok(), self.validator.check_full(&after, Content::Config).is_ok());
        self.checked = verdict?;
        Ok(())
    }

    /// Makes each edit but the last, and says what became of that: its errors, or the new content.
    fn outcome(body: &str, edits: &[&str]) -> String {
        let mut running = Self::new(body);
        let (last, earlier) = edits.split_last().unwrap();
        earlier.iter().for_each(|edit| running.edit(edit).unwrap());
        match running.edit(last) {
            Ok(()) => {
                xml::to_string(running.validator.schema(), running.checked.tree(), Style::EXACT)
                    .replace(r#" xmlns="urn:m""#, "")
            }
            Err(errors) => summary(&errors),
        }
    }
}
