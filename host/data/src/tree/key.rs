use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

use smallvec::SmallVec;
use wasil_yang::value::Value;

/// What tells one entry of a list or leaf-list from the others.
///
/// | entry of | key |
/// | --- | --- |
/// | a list | its key leaves' values, in the order of the `key` statement |
/// | a list without keys | its position, from 1 |
/// | a leaf-list | its value; a repeat, which only state data may have, adds its position |
#[derive(Clone)]
pub struct Key(Repr);

#[derive(Clone)]
enum Repr {
    One(Value),
    Many(Arc<[Value]>),
}

impl Key {
    /// The key of the entry at `position`, counted from 1, of a list without keys.
    pub fn position(position: u64) -> Self {
        Value::Uint64(position).into()
    }
}

impl From<Value> for Key {
    fn from(value: Value) -> Self {
        Self(Repr::One(value))
    }
}

impl FromIterator<Value> for Key {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Self {
        match values.into_iter().collect::<SmallVec<[Value; 1]>>().into_inner() {
            Ok([value]) => value.into(),
            Err(values) => Self(Repr::Many(values.into_vec().into())),
        }
    }
}

impl Deref for Key {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        match &self.0 {
            Repr::One(value) => std::slice::from_ref(value),
            Repr::Many(values) => values,
        }
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Key {}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Key {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::One(this), Repr::One(other)) => this.cmp(other),
            _ => (**self).cmp(&**other),
        }
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
