//! The `options` command. Its Markdown output is also `docs/options.md` and `docs/option-names.md`.

use std::io::IsTerminal;

use branchwork_core::options::{OPTION_TRANSLATIONS, OptionDescription, OptionError, OptionTranslation, Options};
use clap::{Args, ValueEnum};

use super::{CommandError, console};
use crate::text::wrap::wrap;

const OPTIONS_PREAMBLE: &str = "\
# Options

Set an option with `branchwork solve MODEL --set NAME=VALUE`, or several in an [options file](command-line.md#set-options).
Rust and Python take the same names. If you know an option from HiGHS or Gurobi, [look up its name here](option-names.md).

This page is the output of `branchwork options`. `branchwork options NAME` shows one option.

| Option | Default | Takes | Meaning |
|---|---|---|---|";

const TRANSLATIONS_PREAMBLE: &str = "\
# Option names in HiGHS and Gurobi

This table gives the Branchwork [option](options.md) for each HiGHS option and Gurobi parameter that has one. A name that
starts with `--` is a [flag](command-line.md#flags-of-solve) of `branchwork solve`, and cannot go in an options file.

Branchwork does not accept the other solvers' names, because their values often mean something else. If you use one, on the
command line or in Rust or Python, the error suggests the Branchwork name. Defaults and ranges may differ even where the
last column is empty.

This page is the output of `branchwork options --other-solvers`.

| HiGHS | Gurobi | Branchwork | How Branchwork's differs |
|---|---|---|---|";

/// In plain text, the lines below an option's name are indented by this.
const INDENT: &str = "    ";

/// The markup of the option reference.
#[derive(Clone, Copy, ValueEnum)]
enum OptionReferenceFormat {
    Text,
    Markdown,
}

/// The arguments of `branchwork options`.
#[derive(Args)]
pub struct OptionsCommand {
    /// Show only this option
    name: Option<String>,
    /// List the names that HiGHS and Gurobi have for the options
    #[arg(long, conflicts_with = "name")]
    other_solvers: bool,
    /// How to print the list [default: text on a terminal, otherwise markdown]
    #[arg(long, conflicts_with = "name")]
    format: Option<OptionReferenceFormat>,
}

impl OptionsCommand {
    pub fn run(self) -> Result<(), CommandError> {
        use OptionReferenceFormat::{Markdown, Text};
        let options = Options::descriptions();
        if let Some(name) = self.name {
            let option = options.iter().find(|option| option.name == name).ok_or(OptionError::Unknown(name))?;
            return console::print_lines(option_with_other_names(option));
        }
        let page = |preamble: &str, rows: Vec<String>| [vec![preamble.into()], rows].concat();
        let paragraphs = |paragraphs: Vec<Vec<String>>| paragraphs.join(&String::new());
        let translations = OPTION_TRANSLATIONS.iter();
        console::print_lines(
            match self.format.unwrap_or(if std::io::stdout().is_terminal() { Text } else { Markdown }) {
                Text if self.other_solvers => paragraphs(translations.map(translation_text).collect()),
                Text => paragraphs(options.iter().map(option_text).collect()),
                Markdown if self.other_solvers => {
                    page(TRANSLATIONS_PREAMBLE, translations.map(translation_row).collect())
                }
                Markdown => page(OPTIONS_PREAMBLE, options.iter().map(option_row).collect()),
            },
        )
    }
}

fn option_row(OptionDescription { name, default, accepted, help }: &OptionDescription) -> String {
    format!("| `{name}` | {default} | {accepted} | {help} |")
}

fn translation_row(OptionTranslation { ours, highs, gurobi, note }: &OptionTranslation) -> String {
    let cell = |names: &[&str]| names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    format!("| {} | {} | `{ours}` | {note} |", cell(highs), cell(gurobi))
}

fn indented(text: &str) -> Vec<String> {
    wrap(INDENT, text, INDENT.len())
}

fn option_text(OptionDescription { name, default, accepted, help }: &OptionDescription) -> Vec<String> {
    [vec![name.to_string()], indented(help), indented(&format!("Takes {accepted}. Default: {default}."))].concat()
}

fn option_with_other_names(option: &OptionDescription) -> Vec<String> {
    let translations = OPTION_TRANSLATIONS.iter().filter(|translation| translation.ours == option.name);
    option_text(option).into_iter().chain(translations.flat_map(other_names_text)).collect()
}

fn translation_text(translation: &OptionTranslation) -> Vec<String> {
    let note = if translation.note.is_empty() { Vec::new() } else { indented(translation.note) };
    [vec![translation.ours.into()], other_names_text(translation), note].concat()
}

fn other_names_text(translation: &OptionTranslation) -> Vec<String> {
    let solvers = [("HiGHS", translation.highs), ("Gurobi", translation.gurobi)];
    let with_names = solvers.into_iter().filter(|(_, names)| !names.is_empty());
    with_names.flat_map(|(solver, names)| indented(&format!("In {solver}: {}", names.join(", ")))).collect()
}
