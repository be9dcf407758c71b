//! The macros in which generated code declares the types of leaves and keys. No part of the API.

/// Implements `Encode` for a type whose `Display` is its value.
#[doc(hidden)]
#[macro_export]
macro_rules! __encode_as_text {
    ($name:ident) => {
        impl $crate::Encode for $name {
            fn value(&self) -> Option<$crate::Value> {
                Some($crate::Value::Text(::std::string::ToString::to_string(self)))
            }
        }
    };
}

/// Implements `Display` by `as_str`, and `Encode`.
#[doc(hidden)]
#[macro_export]
macro_rules! __display_as_str {
    ($name:ident) => {
        impl ::std::fmt::Display for $name {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.write_str(self.as_str())
            }
        }

        $crate::__encode_as_text!($name);
    };
}

/// An `enumeration`.
#[doc(hidden)]
#[macro_export]
macro_rules! __enumeration {
    ($(#[$meta:meta])* $name:ident { $($(#[$member_meta:meta])* $member:ident = $text:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($(#[$member_meta])* $member,)+
        }

        impl $name {
            /// The name in the YANG.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$member => $text,)+
                }
            }
        }

        $crate::__display_as_str!($name);

        impl $crate::Decode for $name {
            fn decode(element: $crate::Element<'_>) -> $crate::Result<Self> {
                match element.text()? {
                    $($text => Ok(Self::$member),)+
                    _ => Err(element.mismatch(concat!("a member of ", stringify!($name)))),
                }
            }
        }
    };
}

/// An `identityref`.
#[doc(hidden)]
#[macro_export]
macro_rules! __identities {
    ($(#[$meta:meta])* $name:ident { $($(#[$member_meta:meta])* $member:ident = $text:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($(#[$member_meta])* $member,)*
            /// An identity of a module that the plugin was built without, as `module:name`.
            Other(String),
        }

        impl $name {
            /// The identity as `module:name`.
            pub fn as_str(&self) -> &str {
                match self {
                    $(Self::$member => $text,)*
                    Self::Other(text) => text,
                }
            }
        }

        /// No identity, which the server refuses.
        impl Default for $name {
            fn default() -> Self {
                Self::Other(String::new())
            }
        }

        $crate::__display_as_str!($name);

        impl $crate::Decode for $name {
            fn decode(element: $crate::Element<'_>) -> $crate::Result<Self> {
                Ok(match element.text()? {
                    $($text => Self::$member,)*
                    other => Self::Other(other.to_owned()),
                })
            }
        }
    };
}

/// `bits`.
#[doc(hidden)]
#[macro_export]
macro_rules! __bits {
    ($(#[$meta:meta])* $name:ident { $($(#[$bit_meta:meta])* $bit:ident = $text:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name {
            $($(#[$bit_meta])* pub $bit: bool,)+
        }

        impl ::std::fmt::Display for $name {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                let set = [$(self.$bit.then_some($text)),+].into_iter().flatten();
                f.write_str(&set.collect::<Vec<_>>().join(" "))
            }
        }

        $crate::__encode_as_text!($name);

        impl $crate::Decode for $name {
            fn decode(element: $crate::Element<'_>) -> $crate::Result<Self> {
                let mut bits = Self::default();
                for bit in element.text()?.split_whitespace() {
                    match bit {
                        $($text => bits.$bit = true,)+
                        _ => return Err(element.mismatch(concat!("a set of ", stringify!($name)))),
                    }
                }
                Ok(bits)
            }
        }
    };
}

/// A `union`. A value is of the first member that reads it and that does not match `unless`.
#[doc(hidden)]
#[macro_export]
macro_rules! __union {
    (
        $(#[$meta:meta])*
        $name:ident = $first:ident { $($member:ident($type:ty) $(unless $unless:pat)?,)+ }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($member($type),)+
        }

        impl Default for $name {
            fn default() -> Self {
                Self::$first(Default::default())
            }
        }

        impl ::std::fmt::Display for $name {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                $crate::Encode::value(self).map_or(Ok(()), |value| write!(f, "{value}"))
            }
        }

        impl $crate::Encode for $name {
            fn value(&self) -> Option<$crate::Value> {
                match self {
                    $(Self::$member(member) => $crate::Encode::value(member),)+
                }
            }
        }

        impl $crate::Decode for $name {
            fn decode(element: $crate::Element<'_>) -> $crate::Result<Self> {
                $(match <$type as $crate::Decode>::decode(element) {
                    $(Ok($unless) => {})?
                    Ok(member) => return Ok(Self::$member(member)),
                    Err(_) => {}
                })+
                Err(element.mismatch(concat!("a member of ", stringify!($name))))
            }
        }
    };
}

/// The keys that lead to a list entry.
#[doc(hidden)]
#[macro_export]
macro_rules! __keys {
    ($(#[$meta:meta])* $name:ident { $($(#[$key_meta:meta])* $index:literal $key:ident: $type:ty,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name {
            $($(#[$key_meta])* pub $key: $type,)+
        }

        impl $crate::Keys for $name {
            const COUNT: usize = [$($index),+].len();

            fn from_keys(keys: &[$crate::Key]) -> $crate::Result<Self> {
                Ok(Self { $($key: $crate::__private::key(keys, $index)?,)+ })
            }

            fn values(&self) -> Vec<$crate::Value> {
                [$($crate::Encode::value(&self.$key)),+].into_iter().flatten().collect()
            }
        }
    };
}
