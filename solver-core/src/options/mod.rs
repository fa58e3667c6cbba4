//! The options of a solve. Each is declared once, in `definitions`, for the command line, the wire and the reference
//! page.

pub(crate) mod declare;
mod definitions;
mod error;
mod file;
mod other_solvers;

pub use self::declare::OptionDescription;
pub use self::definitions::{
    CrossoverMode, LogDetail, NodeSelection, Options, OrderingMethod, SimplexPricingRule, SolveMethod,
};
pub use self::error::OptionError;
pub use self::file::OptionsFileError;
pub use self::other_solvers::{OPTION_TRANSLATIONS, OptionTranslation};
