//! The `edit` list of a change notification, which stays small however large the change is.

use wasil_data::{Change, Diff, Path, Step, is_password};
use wasil_yang::Schema;
use wasil_yang::value::Value;

use crate::audit::operation_name;

/// Where the changes below one node are more or longer than this, the record names that node instead.
const MAX_EDITS: usize = 1000;
const MAX_KEY_BYTES: usize = 128 << 10;

/// One entry of the list. The root stands for "somewhere", which RFC 6470 says by giving no target.
pub(super) struct EditRecord {
    pub target: Path,
    pub operation: &'static str,
}

/// The topmost changed nodes.
pub(super) fn edit_records(schema: &Schema, diff: &Diff) -> Vec<EditRecord> {
    let mut records = Vec::new();
    collect(schema, &mut Path::root(), diff.changes(), &mut records);
    records
}

/// Adds the records for `changes`, which are those of the children of `path`. Returns their keys' bytes.
fn collect(
    schema: &Schema,
    path: &mut Path,
    changes: Vec<Change>,
    records: &mut Vec<EditRecord>,
) -> usize {
    let (before, mut bytes) = (records.len(), 0);
    let mut is_too_much = changes.iter().any(|change| is_nameless(schema, change));
    for change in changes.iter().filter(|change| !is_nameless(schema, change)) {
        if records.len() - before >= MAX_EDITS || is_too_much && !path.is_empty() {
            is_too_much = true;
            break;
        }
        let so_far = records.len();
        path.push(change.step.clone());
        if change.is_direct() {
            records.push(EditRecord { target: path.clone(), operation: operation_name(change) });
            bytes += key_bytes(path);
        } else {
            bytes += collect(schema, path, change.children(), records);
        }
        path.pop();
        if bytes > MAX_KEY_BYTES {
            records.truncate(so_far);
            is_too_much = true;
            break;
        }
    }
    if !is_too_much {
        return bytes;
    }
    // At the top level the records so far stay, since the root says less than any of them.
    if !path.is_empty() {
        records.truncate(before);
    }
    records.push(EditRecord { target: path.clone(), operation: "replace" });
    key_bytes(path)
}

/// A key may be a password, or have both kinds of quote, which no XPath literal can hold.
fn is_nameless(schema: &Schema, change: &Change) -> bool {
    let (node, Some(key)) = (schema.node(change.step.id), &change.step.key) else { return false };
    let mut texts = key.iter().filter_map(Value::as_str);
    is_password(node)
        || node.keys().any(is_password)
        || texts.any(|it| it.contains('\'') && it.contains('"'))
}

fn key_bytes(path: &[Step]) -> usize {
    path.iter()
        .filter_map(|step| step.key.as_deref())
        .flatten()
        .map(|value| value.text().len())
        .sum()
}
