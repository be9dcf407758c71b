//! Small handles that keep their meaning from one schema to the next.
//!
//! A schema that is compiled with a previous one in hand gives the same id to the same name, so
//! data that holds ids survives a load, an unload or an upgrade. Ids mean nothing across
//! processes: save names.

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            /// A dense index, for tables that sit beside the schema.
            pub const fn index(self) -> usize {
                self.0 as usize
            }

            /// The id whose [`index`](Self::index) this is.
            pub const fn from_index(index: usize) -> Self {
                Self(index as u32)
            }
        }
    };
}

id! {
    /// A schema node, identified by its path. The order of ids is not schema order.
    NodeId
}

id! {
    /// A module, identified by its name: all revisions share the id.
    ModuleId
}

id! {
    /// An identity, identified by its module and name.
    IdentityId
}

impl NodeId {
    /// The parent of every top-level node.
    pub const ROOT: Self = Self(0);
}

impl ModuleId {
    /// The module of the root node, whose name and namespace are empty.
    pub const NONE: Self = Self(0);
}
