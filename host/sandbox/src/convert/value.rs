//! Values and keys, both ways.

use wasil_data::{RpcError, is_password};
use wasil_yang::value::{Decimal64, Value};
use wasil_yang::{Node, NodeId, Schema};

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

/// A value that has yet to be adopted by its leaf's type.
pub(super) fn unchecked(value: wit::Value) -> Value {
    match value {
        wit::Value::Empty => Value::Empty,
        wit::Value::Boolean(flag) => flag.into(),
        wit::Value::Signed(number) => number.into(),
        wit::Value::Unsigned(number) => number.into(),
        wit::Value::Binary(bytes) => Value::Binary(bytes.into()),
        wit::Value::Text(text) => text.into(),
        wit::Value::Decimal(wit::Decimal { digits, fraction_digits }) => {
            let unrepresentable = || format!("{digits}e-{fraction_digits}").into();
            Decimal64::new(digits, fraction_digits).map_or_else(unrepresentable, Value::from)
        }
    }
}

/// Checks `value` against the type of `leaf`.
pub(crate) fn value_from_guest(leaf: Node<'_>, value: wit::Value) -> Result<Value, RpcError> {
    let invalid = |why: String| RpcError::invalid_value(format!("{}: {why}", leaf.path()));
    let ty = leaf.ty().ok_or_else(|| invalid("this is no leaf, and takes no value".into()))?;
    let (schema, module) = (leaf.schema(), leaf.module_id());
    let value = ty.adopt(&unchecked(value), schema, module).map_err(|error| {
        invalid(if is_password(leaf) { error.concealed() } else { error }.to_string())
    })?;
    Ok(if leaf.is_config() { ty.as_saved(value, schema, module) } else { value })
}

pub(crate) fn keys_to_guest<'v>(
    schema: &Schema,
    keys: impl IntoIterator<Item = (NodeId, &'v Value)>,
) -> Vec<wit::Key> {
    let key = |(id, value)| wit::Key {
        name: schema.node(id).name().into(),
        value: value_to_guest(value),
    };
    keys.into_iter().map(key).collect()
}
