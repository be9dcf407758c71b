//! `<added-edit>`: an edit that a hook adds, or that a sub-agent submits.

use wasil_data::{Path, Position, Result, Step};
use wasil_instrumentation::{Change, ChangeOperation};
use wasil_yang::Schema;

use super::{Field, Names, Xml, data, name_of};

const OPERATIONS: &Names<ChangeOperation> = &[
    (ChangeOperation::Create, "create"),
    (ChangeOperation::Merge, "merge"),
    (ChangeOperation::Replace, "replace"),
    (ChangeOperation::Delete, "delete"),
    (ChangeOperation::Remove, "remove"),
    (ChangeOperation::Insert, "insert"),
    (ChangeOperation::Move, "move"),
];

#[derive(Clone, Copy, PartialEq)]
enum Where {
    First,
    Last,
    Before,
    After,
}

const WHERE: &Names<Where> = &[
    (Where::First, "first"),
    (Where::Last, "last"),
    (Where::Before, "before"),
    (Where::After, "after"),
];

pub fn write(xml: &mut Xml, schema: &Schema, change: &Change) {
    xml.nest("added-edit", |xml| {
        let Some((step, parent)) = change.path.split_last() else { return };
        xml.leaf("path", schema.node(step.id).path());
        xml.data("w:keys", &data::leaves(schema, data::keys(schema, &change.path)));
        xml.leaf("operation", name_of(OPERATIONS, &change.operation));
        if let Some(position) = &change.position {
            let (place, point) = match position {
                Position::First => (Where::First, None),
                Position::Last => (Where::Last, None),
                Position::Before(key) => (Where::Before, Some(key)),
                Position::After(key) => (Where::After, Some(key)),
            };
            xml.leaf("where", name_of(WHERE, &place));
            let sibling =
                point.map(|key| Path::from(parent).join(Step::entry(step.id, key.clone())));
            xml.leaves("point", sibling.map(|path| path.to_text(schema)));
        }
        xml.leaf("skip-callback", change.skip_callbacks);
        if let Some(content) = &change.content {
            let mut node = content.clone();
            if node.is_branch() {
                node.merge(schema, &wasil_data::Node::stub(schema, step));
            }
            xml.data("edit", &data::whole(schema, step, &node));
        }
    });
}

pub fn read(field: &Field, schema: &Schema) -> Result<Change> {
    let operation =
        field.get("operation").map_or(Ok(ChangeOperation::Merge), |it| it.one_of(OPERATIONS))?;
    let mut change = Change::new(operation, data::read_place(field, schema)?);
    change.skip_callbacks = field.is_true("skip-callback");
    change.content = data::read_instances(field.get("edit"), schema, &change.path)?.pop();
    let point = || change.sibling_key(&Path::parse(schema, field.need("point")?.token())?);
    change.position = match field.get("where").map(|it| it.one_of(WHERE)).transpose()? {
        None => None,
        Some(Where::First) => Some(Position::First),
        Some(Where::Last) => Some(Position::Last),
        Some(Where::Before) => Some(Position::Before(point()?)),
        Some(Where::After) => Some(Position::After(point()?)),
    };
    Ok(change)
}
