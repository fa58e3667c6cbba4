//! The machinery behind the option table: parsing, ranges and descriptions.

use std::fmt::Display;
use std::ops::RangeInclusive;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OptionError {
    #[error("there is no option '{}'; `branchwork options` lists them", .0.escape_debug())]
    Unknown(String),
    #[error("option {name} cannot be '{}': it takes {accepted}", .value.escape_debug())]
    Value { name: &'static str, value: String, accepted: String },
}

/// One line of the option reference.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Description {
    pub name: &'static str,
    pub default: String,
    pub accepted: String,
    pub help: String,
}

/// A type that an option can have.
pub trait Value: Sized + PartialOrd {
    fn parse(text: &str) -> Option<Self>;
    fn show(&self) -> String;
    fn kind() -> String;
}

impl Value for f64 {
    fn parse(text: &str) -> Option<Self> {
        text.parse().ok()
    }

    fn show(&self) -> String {
        if *self == 0.0 || (1e-2..1e6).contains(&self.abs()) { self.to_string() } else { format!("{self:e}") }
    }

    fn kind() -> String {
        "a number".into()
    }
}

/// `u64::MAX` is written `inf`.
impl Value for u64 {
    fn parse(text: &str) -> Option<Self> {
        let whole = |value: &f64| *value >= 0.0 && (value.is_infinite() || value.fract() == 0.0);
        text.parse().ok().or_else(|| text.parse().ok().filter(whole).map(|value| value as u64))
    }

    fn show(&self) -> String {
        if *self == u64::MAX { "inf".into() } else { self.to_string() }
    }

    fn kind() -> String {
        "a whole number".into()
    }
}

impl Value for bool {
    fn parse(text: &str) -> Option<Self> {
        match text {
            "on" | "true" | "1" => Some(true),
            "off" | "false" | "0" => Some(false),
            _ => None,
        }
    }

    fn show(&self) -> String {
        if *self { "on" } else { "off" }.into()
    }

    fn kind() -> String {
        "on or off".into()
    }
}

pub fn accepted<T: Value>(range: Option<RangeInclusive<T>>) -> String {
    match range {
        Some(range) => format!("{} from {} to {}", T::kind(), range.start().show(), range.end().show()),
        None => T::kind(),
    }
}

pub fn parse<T: Value>(name: &'static str, text: &str, range: Option<RangeInclusive<T>>) -> Result<T, OptionError> {
    let value = T::parse(text.trim()).filter(|value| range.as_ref().is_none_or(|range| range.contains(value)));
    value.ok_or_else(|| OptionError::Value { name, value: text.into(), accepted: accepted(range) })
}

pub fn one_of(words: &[impl Display]) -> String {
    format!("one of {}", words.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "))
}

/// Declares an enum whose values an option takes by name.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, serde::Serialize, serde::Deserialize)]
        pub enum $name {
            $($(#[$about])* $variant,)+
        }

        impl $name {
            pub const ALL: &[$name] = &[$($name::$variant),+];

            pub fn name(self) -> &'static str {
                match self {
                    $($name::$variant => $word,)+
                }
            }

            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|choice| choice.name() == name)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl $crate::options::declare::Value for $name {
            fn parse(text: &str) -> Option<Self> {
                Self::from_name(text)
            }

            fn show(&self) -> String {
                self.name().into()
            }

            fn kind() -> String {
                $crate::options::declare::one_of(Self::ALL)
            }
        }
    };
}

/// Declares `Options`: each entry is its help, name, type, default and, for a number, range.
macro_rules! options {
    (@range $type:ty) => { None::<std::ops::RangeInclusive<$type>> };
    (@range $type:ty, $range:expr) => { Some($range) };
    ($($(#[doc = $help:literal])+ $name:ident: $type:ty = $default:expr $(, $range:expr)?;)+) => {
        /// Every setting of a solve. It is serialised as the names and values that differ from the defaults.
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(into = "Vec<(String, String)>", try_from = "Vec<(String, String)>")]
        pub struct Options {
            $($(#[doc = $help])+ pub $name: $type,)+
        }

        impl Default for Options {
            fn default() -> Self {
                Self { $($name: $default,)+ }
            }
        }

        impl Options {
            /// Sets one option from text, within its range.
            pub fn set(&mut self, name: &str, value: &str) -> Result<(), OptionError> {
                match name {
                    $(stringify!($name) => {
                        self.$name = declare::parse(stringify!($name), value, options!(@range $type $(, $range)?))?;
                    })+
                    _ => return Err(OptionError::Unknown(name.into())),
                }
                Ok(())
            }

            /// The options that differ from their defaults, as `set` takes them.
            pub fn changed(&self) -> Vec<(String, String)> {
                let (default, mut changed) = (Self::default(), Vec::new());
                $(if self.$name != default.$name {
                    changed.push((stringify!($name).into(), declare::Value::show(&self.$name)));
                })+
                changed
            }

            pub fn descriptions() -> Vec<Description> {
                let default = Self::default();
                vec![$(Description {
                    name: stringify!($name),
                    default: declare::Value::show(&default.$name),
                    accepted: declare::accepted(options!(@range $type $(, $range)?)),
                    help: concat!($($help),+).trim().into(),
                },)+]
            }
        }
    };
}

pub(crate) use choice;
pub(crate) use options;
