//! The flags that set any solver option by name, for `solve`, `submit` and `parametric`.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use branchwork_core::options::Options;
use clap::Args;

use super::CommandError;

/// A larger file is not an options file, and was probably named by mistake.
const MAX_OPTIONS_FILE_BYTES: u64 = 1 << 20;

/// The flags `--options-file` and `--set`.
#[derive(Args)]
pub struct OptionFlags {
    /// Set one of the options that `branchwork options` lists; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// Read options from a file of `name = value` or `name value` lines. Flags and --set override it
    #[arg(long, value_name = "FILE")]
    options_file: Option<PathBuf>,
}

impl OptionFlags {
    pub fn file(&self) -> Option<&Path> {
        self.options_file.as_deref()
    }

    /// The defaults, with the changes of the options file if there is one.
    pub fn read_file(&self) -> Result<Options, CommandError> {
        let mut options = Options::default();
        let Some(path) = self.file() else { return Ok(options) };
        let (name, mut bytes) = (path.display(), Vec::new());
        File::open(path)
            .and_then(|file| file.take(MAX_OPTIONS_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| CommandError::usage(format!("cannot read {name}: {error}")))?;
        if bytes.len() as u64 > MAX_OPTIONS_FILE_BYTES {
            return Err(CommandError::usage(format!("{name} is too large to be an options file")));
        }
        let applied = options.set_from_file_text(&String::from_utf8_lossy(&bytes));
        applied.map(|()| options).map_err(|error| CommandError::usage(format!("{name}: {error}")))
    }

    /// Sets the options that `--set` names.
    pub fn apply_set_flags(&self, options: &mut Options) -> Result<(), CommandError> {
        for setting in &self.set {
            let malformed = || CommandError::usage(format!("--set takes NAME=VALUE, not '{setting}'"));
            let (name, value) = setting.split_once('=').ok_or_else(malformed)?;
            options.set(name.trim(), value)?;
        }
        Ok(())
    }
}
