//! The option reference, which is both the output of `branchwork options` and `docs/options.md`.

use std::io::{Result, Write};

use branchwork_core::options::{Description, Options};

const PREAMBLE: &str = "\
# Options

Set an option with `branchwork solve MODEL --set NAME=VALUE`. This page is the output of `branchwork options`.

| Option | Default | Takes | Meaning |
|---|---|---|---|";

pub fn write(out: &mut dyn Write) -> Result<()> {
    writeln!(out, "{PREAMBLE}")?;
    Options::descriptions().into_iter().try_for_each(|Description { name, default, accepted, help }| {
        writeln!(out, "| `{name}` | {default} | {accepted} | {help} |")
    })
}
