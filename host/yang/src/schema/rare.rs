//! What most nodes lack. A node pays only for the kinds that it has.

use thin_vec::ThinVec;

use super::{Extension, Must, Unique, When};
use crate::value::Value;
use crate::{KeptStatement, NodeId};

pub(crate) struct DefaultCase(pub NodeId);

pub(crate) struct MinElements(pub u32);

/// `None` is unbounded.
pub(crate) struct MaxElements(pub Option<u32>);

/// `if-feature`, `units`, the `description` and `reference` of a `refine`, the `type` of a
/// deviation, or the `augment` that brought the node.
pub(crate) struct Note(pub KeptStatement);

/// A list for each kind of [`Item`] that is there.
#[derive(Default)]
pub(crate) struct Rare(ThinVec<List>);

impl Rare {
    #[inline]
    pub fn all<T: Item>(&self) -> &[T] {
        self.0.iter().find_map(T::in_list).unwrap_or_default()
    }

    pub fn push<T: Item>(&mut self, item: T) {
        match self.0.iter_mut().find_map(T::in_list_mut) {
            Some(items) => items.push(item),
            None => {
                self.0.reserve_exact(1);
                self.0.push(item.into_list());
            }
        }
    }
}

impl<T: Item> Extend<T> for Rare {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        items.into_iter().for_each(|item| self.push(item));
    }
}

pub(crate) trait Item: Sized {
    fn in_list(list: &List) -> Option<&[Self]>;
    fn in_list_mut(list: &mut List) -> Option<&mut ThinVec<Self>>;
    fn into_list(self) -> List;
}

macro_rules! lists {
    ($($variant:ident($item:ty),)*) => {
        pub(crate) enum List {
            $($variant(ThinVec<$item>),)*
        }

        $(impl Item for $item {
            #[inline]
            fn in_list(list: &List) -> Option<&[Self]> {
                if let List::$variant(items) = list { Some(items) } else { None }
            }

            fn in_list_mut(list: &mut List) -> Option<&mut ThinVec<Self>> {
                if let List::$variant(items) = list { Some(items) } else { None }
            }

            fn into_list(self) -> List {
                let mut items = ThinVec::with_capacity(1);
                items.push(self);
                List::$variant(items)
            }
        })*
    };
}

lists! {
    Keys(NodeId),
    Defaults(Value),
    DefaultCase(DefaultCase),
    MinElements(MinElements),
    MaxElements(MaxElements),
    Musts(Must),
    Whens(When),
    Uniques(Unique),
    Extensions(Extension),
    Notes(Note),
}
