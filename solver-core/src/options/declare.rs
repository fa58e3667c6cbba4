//! The macros that declare options, and the parsing and printing of their values.

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::OptionError;

/// An option's entry in the reference page.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OptionDescription {
    pub name: &'static str,
    pub default: String,
    /// The values that it takes, in words.
    pub accepted: String,
    pub help: String,
}

/// A type that an option can have.
pub trait OptionValue: Sized + PartialOrd {
    fn parse(text: &str) -> Option<Self>;
    fn show(&self) -> String;
    /// The type's values in words, such as "a number".
    fn expected() -> String;
}

impl OptionValue for f64 {
    fn parse(text: &str) -> Option<Self> {
        text.parse().ok()
    }

    fn show(&self) -> String {
        if *self == 0.0 || (1e-2..1e6).contains(&self.abs()) { self.to_string() } else { format!("{self:e}") }
    }

    fn expected() -> String {
        "a number".into()
    }
}

/// `u64::MAX` is written `inf`.
impl OptionValue for u64 {
    fn parse(text: &str) -> Option<Self> {
        let is_integer = |value: &f64| *value >= 0.0 && (value.is_infinite() || value.fract() == 0.0);
        text.parse().ok().or_else(|| text.parse().ok().filter(is_integer).map(|value| value as u64))
    }

    fn show(&self) -> String {
        if *self == u64::MAX { "inf".into() } else { self.to_string() }
    }

    fn expected() -> String {
        "an integer".into()
    }
}

impl OptionValue for bool {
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

    fn expected() -> String {
        "on or off".into()
    }
}

/// The values that an option takes, in words.
pub fn accepted<T: OptionValue>(range: Option<RangeInclusive<T>>) -> String {
    match range {
        Some(range) => format!("{} from {} to {}", T::expected(), range.start().show(), range.end().show()),
        None => T::expected(),
    }
}

pub fn parse<T: OptionValue>(
    name: &'static str,
    text: &str,
    range: Option<RangeInclusive<T>>,
) -> Result<T, OptionError> {
    let value = T::parse(text.trim()).filter(|value| range.as_ref().is_none_or(|range| range.contains(value)));
    value.ok_or_else(|| OptionError::Value { name, value: text.into(), accepted: accepted(range) })
}

pub fn one_of(words: &[impl Display]) -> String {
    format!("one of {}", words.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "))
}

/// Declares an enum whose values an option takes by name.
macro_rules! choice {
    ($(#[$doc:meta])* enum $name:ident $variants:tt) => {
        $crate::options::declare::choice! { $(#[$doc])* $name $variants }
    };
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

        impl $crate::options::declare::OptionValue for $name {
            fn parse(text: &str) -> Option<Self> {
                Self::from_name(text)
            }

            fn show(&self) -> String {
                self.name().into()
            }

            fn expected() -> String {
                $crate::options::declare::one_of(Self::ALL)
            }
        }
    };
}

/// Declares `Options`. Each entry gives the help text, name, type, default and, optionally, the allowed range.
macro_rules! options {
    (@range $type:ty) => { None::<std::ops::RangeInclusive<$type>> };
    (@range $type:ty, $range:expr) => { Some($range) };
    ($($(#[doc = $help:literal])+ $name:ident: $type:ty = $default:expr $(, $range:expr)?;)+) => {
        /// The values of all options of a solve. Only those that differ from their defaults are serialised, by name.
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
            /// Sets one option from text. An unknown name or a value out of range is an error.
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
                    changed.push((stringify!($name).into(), declare::OptionValue::show(&self.$name)));
                })+
                changed
            }

            /// All options, in the order of their declaration.
            pub fn descriptions() -> Vec<OptionDescription> {
                let default = Self::default();
                vec![$(OptionDescription {
                    name: stringify!($name),
                    default: declare::OptionValue::show(&default.$name),
                    accepted: declare::accepted(options!(@range $type $(, $range)?)),
                    help: concat!($($help),+).trim().into(),
                },)+]
            }
        }
    };
}

pub(crate) use choice;
pub(crate) use options;
