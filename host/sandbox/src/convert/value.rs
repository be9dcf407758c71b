//! Values and keys, both ways.

use wasil_data::{Any, Node, RpcError, Step};
use wasil_yang::Schema;
use wasil_yang::value::{Context, Decimal64, Value};

use crate::bindings::wit;

pub(crate) fn value_to_guest(value: &Value) -> wit::Value {
    match *value {
        Value::Empty => wit::Value::Empty,
        Value::Bool(flag) => wit::Value::Boolean(flag),
        Value::Int8(number) => wit::Value::Signed(number.into()),
        Value::Int16(number) => wit::Value::Signed(number.into()),
        Value::Int32(number) => wit::Value::Signed(number.into()),
        Value::Int64(number) => wit::Value::Signed(number),
        Value::Uint8(number) => wit::Value::Unsigned(number.into()),
        Value::Uint16(number) => wit::Value::Unsigned(number.into()),
        Value::Uint32(number) => wit::Value::Unsigned(number.into()),
        Value::Uint64(number) => wit::Value::Unsigned(number),
        Value::Decimal64(number) => wit::Value::Decimal(wit::Decimal {
            digits: number.digits(),
            fraction_digits: number.fraction_digits(),
        }),
        Value::Binary(ref bytes) => wit::Value::Binary(bytes.to_vec()),
        _ => wit::Value::Text(value.as_str().map_or_else(|| value.to_string(), str::to_owned)),
    }
}

/// The value of a leaf, or the content of anydata; none for a branch.
pub(crate) fn value_of(node: &Node) -> Option<wit::Value> {
    match node.as_any() {
        None => node.value().map(value_to_guest),
        Some(Any::Json(json)) => Some(wit::Value::Text(json.to_string())),
        Some(Any::Xml(element)) => {
            let mut text = String::new();
            element.write_content(&mut text, "");
            Some(wit::Value::Text(text))
        }
    }
}

/// Checks `value` against the type of `leaf`.
pub(crate) fn value_from_guest(
    leaf: wasil_yang::Node<'_>,
    value: wit::Value,
) -> Result<Value, RpcError> {
    let invalid = |why: &dyn std::fmt::Display| RpcError::invalid_value(format!("{}: {why}", leaf.path()));
    let ty = leaf.ty().ok_or_else(|| invalid(&"this is no leaf, and takes no value"))?;
    let (schema, module) = (leaf.schema(), leaf.module_id());
    let adopt = |value: Value| ty.adopt(&value, schema, module);
    let checked = match value {
        wit::Value::Text(text) => ty.parse(&text, &Context::text(schema, &module)),
        wit::Value::Empty => adopt(Value::Empty),
        wit::Value::Boolean(flag) => adopt(flag.into()),
        wit::Value::Signed(number) => adopt(number.into()),
        wit::Value::Unsigned(number) => adopt(number.into()),
        wit::Value::Binary(bytes) => adopt(Value::Binary(bytes.into())),
        wit::Value::Decimal(wit::Decimal { digits, fraction_digits }) => {
            let number = Decimal64::new(digits, fraction_digits);
            adopt(number.ok_or_else(|| invalid(&"a decimal has 1 to 18 fraction digits"))?.into())
        }
    };
    checked.map_err(|error| invalid(&if wasil_data::is_password(leaf) { error.concealed() } else { error }))
}

/// The keys of the list entries among `steps`.
pub(crate) fn keys_to_guest(schema: &Schema, steps: &[Step]) -> Vec<wit::Key> {
    let leaves = steps.iter().flat_map(|step| {
        schema.node(step.id).keys().zip(step.key.iter().flat_map(|key| key.iter()))
    });
    leaves.map(|(leaf, value)| wit::Key { name: leaf.name().into(), value: value_to_guest(value) }).collect()
}
