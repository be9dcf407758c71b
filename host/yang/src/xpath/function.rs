//! The function library: XPath 1.0 section 4 and RFC 7950 section 10.

use std::ops::RangeInclusive;

use super::ValueKind;

macro_rules! functions {
    ($($variant:ident $name:literal ($arity:expr) -> $result:ident;)*) => {
        /// `current()` is missing: it is a path's [`Start`](super::Start).
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Function {
            $($variant,)*
        }

        impl Function {
            pub(super) const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub(super) fn arity(self) -> RangeInclusive<usize> {
                match self {
                    $(Self::$variant => $arity,)*
                }
            }

            pub fn result(self) -> ValueKind {
                match self {
                    $(Self::$variant => ValueKind::$result,)*
                }
            }
        }
    };
}

functions! {
    Last "last" (0..=0) -> Number;
    Position "position" (0..=0) -> Number;
    Count "count" (1..=1) -> Number;
    Id "id" (1..=1) -> NodeSet;
    LocalName "local-name" (0..=1) -> String;
    NamespaceUri "namespace-uri" (0..=1) -> String;
    Name "name" (0..=1) -> String;
    String "string" (0..=1) -> String;
    Concat "concat" (2..=usize::MAX) -> String;
    StartsWith "starts-with" (2..=2) -> Boolean;
    Contains "contains" (2..=2) -> Boolean;
    SubstringBefore "substring-before" (2..=2) -> String;
    SubstringAfter "substring-after" (2..=2) -> String;
    Substring "substring" (2..=3) -> String;
    StringLength "string-length" (0..=1) -> Number;
    NormalizeSpace "normalize-space" (0..=1) -> String;
    Translate "translate" (3..=3) -> String;
    Boolean "boolean" (1..=1) -> Boolean;
    Not "not" (1..=1) -> Boolean;
    True "true" (0..=0) -> Boolean;
    False "false" (0..=0) -> Boolean;
    Lang "lang" (1..=1) -> Boolean;
    Number "number" (0..=1) -> Number;
    Sum "sum" (1..=1) -> Number;
    Floor "floor" (1..=1) -> Number;
    Ceiling "ceiling" (1..=1) -> Number;
    Round "round" (1..=1) -> Number;
    ReMatch "re-match" (2..=2) -> Boolean;
    Deref "deref" (1..=1) -> NodeSet;
    DerivedFrom "derived-from" (2..=2) -> Boolean;
    DerivedFromOrSelf "derived-from-or-self" (2..=2) -> Boolean;
    EnumValue "enum-value" (1..=1) -> Number;
    BitIsSet "bit-is-set" (2..=2) -> Boolean;
}

impl Function {
    /// Whether YANG 1.1 added this function.
    pub fn needs_yang_1_1(self) -> bool {
        use Function::*;
        matches!(self, ReMatch | Deref | DerivedFrom | DerivedFromOrSelf | EnumValue | BitIsSet)
    }

    /// Whether the first argument must be a node-set.
    pub(super) fn takes_nodes(self) -> bool {
        use Function::*;
        matches!(self, Count | LocalName | NamespaceUri | Name | Sum)
            || (self.needs_yang_1_1() && self != ReMatch)
    }

    /// Whether a call without arguments is about the context node.
    pub(super) fn defaults_to_context(self) -> bool {
        self.arity() == (0..=1)
    }
}
