//! YANG's keywords, and how YIN writes the argument of each (RFC 7950 section 13.1).

use std::fmt;

macro_rules! keywords {
    ($($variant:ident $text:literal $($argument:literal)?,)*) => {
        /// The keyword of a statement.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Keyword {
            $($variant,)*
            /// `prefix:name`, the use of an extension.
            Prefixed,
        }

        impl Keyword {
            /// Every keyword that the language defines.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn parse(text: &str) -> Option<Self> {
                match text {
                    $($text => Some(Self::$variant),)*
                    _ => None,
                }
            }

            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                    Self::Prefixed => "extension statement",
                }
            }

            /// What YIN calls the argument; `None` if the statement takes none.
            pub fn argument_name(self) -> Option<&'static str> {
                match self {
                    $(Self::$variant => None$(.or(Some($argument)))?,)*
                    Self::Prefixed => None,
                }
            }
        }
    };
}

keywords! {
    Action "action" "name",
    Anydata "anydata" "name",
    Anyxml "anyxml" "name",
    Argument "argument" "name",
    Augment "augment" "target-node",
    Base "base" "name",
    BelongsTo "belongs-to" "module",
    Bit "bit" "name",
    Case "case" "name",
    Choice "choice" "name",
    Config "config" "value",
    Contact "contact" "text",
    Container "container" "name",
    Default "default" "value",
    Description "description" "text",
    Deviate "deviate" "value",
    Deviation "deviation" "target-node",
    Enum "enum" "name",
    ErrorAppTag "error-app-tag" "value",
    ErrorMessage "error-message" "value",
    Extension "extension" "name",
    Feature "feature" "name",
    FractionDigits "fraction-digits" "value",
    Grouping "grouping" "name",
    Identity "identity" "name",
    IfFeature "if-feature" "name",
    Import "import" "module",
    Include "include" "module",
    Input "input",
    Key "key" "value",
    Leaf "leaf" "name",
    LeafList "leaf-list" "name",
    Length "length" "value",
    List "list" "name",
    Mandatory "mandatory" "value",
    MaxElements "max-elements" "value",
    MinElements "min-elements" "value",
    Modifier "modifier" "value",
    Module "module" "name",
    Must "must" "condition",
    Namespace "namespace" "uri",
    Notification "notification" "name",
    OrderedBy "ordered-by" "value",
    Organization "organization" "text",
    Output "output",
    Path "path" "value",
    Pattern "pattern" "value",
    Position "position" "value",
    Prefix "prefix" "value",
    Presence "presence" "value",
    Range "range" "value",
    Reference "reference" "text",
    Refine "refine" "target-node",
    RequireInstance "require-instance" "value",
    Revision "revision" "date",
    RevisionDate "revision-date" "date",
    Rpc "rpc" "name",
    Status "status" "value",
    Submodule "submodule" "name",
    Type "type" "name",
    Typedef "typedef" "name",
    Unique "unique" "tag",
    Units "units" "name",
    Uses "uses" "name",
    Value "value" "value",
    When "when" "condition",
    YangVersion "yang-version" "value",
    YinElement "yin-element" "value",
}

impl Keyword {
    /// Whether the argument is for people alone, so that compiling never reads it.
    pub(crate) fn is_prose(self) -> bool {
        matches!(self, Self::Description | Self::Reference | Self::Contact | Self::Organization)
    }

    /// Whether YIN writes the argument as a child element, not as an attribute.
    pub fn has_element_argument(self) -> bool {
        use Keyword::*;
        matches!(self, Contact | Description | ErrorMessage | Organization | Reference)
    }
}

impl fmt::Display for Keyword {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}
