//! Recognises formats that are not supported, so that the error can name them.
//!
//! Only a file that has already failed to read is examined. A wrong guess therefore rejects no valid file, and the
//! reader's own error stays in the message.

/// Prefixes `cause` with the name of the format that a file starting with `head` seems to have, if any.
pub fn name_format_in_error(head: &[u8], cause: String) -> String {
    let text = String::from_utf8_lossy(head).to_ascii_lowercase();
    let lines = text.split(['\n', '\r']).map(|line| line.split('\\').next().unwrap_or_default().trim_ascii());
    let head = FileHead { bytes: head, lines: lines.filter(|line| !line.is_empty()).collect() };
    if head.is_mps_or_dimacs() && !is_tar(&head) {
        return cause;
    }
    match UNSUPPORTED_FORMATS.iter().find(|format| (format.matches)(&head)) {
        Some(UnsupportedFormat { name, advice, .. }) => {
            format!("the file looks like {name}, which is not supported; {advice} (the reader's error: {cause})")
        }
        None => cause,
    }
}

/// An unsupported format: its name, advice for the user, and a test that recognises it.
struct UnsupportedFormat {
    name: &'static str,
    advice: &'static str,
    matches: fn(&FileHead) -> bool,
}

/// The advice for a format that has no converter of its own.
const EXPORT_ADVICE: &str = "export the model as MPS or CPLEX LP";

/// The first match counts, so the formats with the least specific tests come last.
const UNSUPPORTED_FORMATS: &[UnsupportedFormat] = &[
    UnsupportedFormat { name: "a tar archive", advice: "take the model out of it", matches: is_tar },
    UnsupportedFormat {
        name: "a Git LFS pointer",
        advice: "fetch the model with `git lfs pull`",
        matches: |head| head.first().starts_with("version https://git-lfs"),
    },
    UnsupportedFormat {
        name: "a web page (HTML)",
        advice: "download the model itself",
        matches: |head| head.is_xml() && head.contains("<html"),
    },
    UnsupportedFormat {
        name: "OSiL (XML)",
        advice: EXPORT_ADVICE,
        matches: |head| head.is_xml() && head.contains("<osil"),
    },
    UnsupportedFormat {
        name: "a CPLEX solution (XML) in the model's place",
        advice: "give a solution to --start",
        matches: |head| head.is_xml() && head.contains("<cplexsolution"),
    },
    UnsupportedFormat { name: "XML", advice: EXPORT_ADVICE, matches: |head| head.is_xml() },
    UnsupportedFormat {
        name: "MathOptFormat (JSON)",
        advice: EXPORT_ADVICE,
        matches: |head| head.first().starts_with('{') && head.contains("\"major\"") && head.contains("\"minor\""),
    },
    UnsupportedFormat {
        name: "JSON",
        advice: EXPORT_ADVICE,
        matches: |head| head.first().starts_with('{') || head.first() == "[",
    },
    UnsupportedFormat { name: "AMPL's .nl format", advice: "have AMPL write MPS with `write mMODEL;`", matches: is_nl },
    UnsupportedFormat { name: "OPB (pseudo-Boolean)", advice: EXPORT_ADVICE, matches: is_opb },
    UnsupportedFormat {
        name: "the Conic Benchmark Format (CBF)",
        advice: EXPORT_ADVICE,
        matches: |head| head.has_line("ver") && head.has_line("objsense"),
    },
    UnsupportedFormat {
        name: "SCIP's CIP format",
        advice: EXPORT_ADVICE,
        matches: |head| head.first() == "statistics" && head.has_line("objective"),
    },
    UnsupportedFormat {
        name: "a time or stoch file of SMPS",
        advice: "write the deterministic equivalent as MPS",
        matches: |head| matches!(head.first().split_ascii_whitespace().next(), Some("time" | "stoch")),
    },
    UnsupportedFormat {
        name: "a ZIMPL model",
        advice: "`zimpl FILE` translates it to LP",
        matches: |head| head.has_statement(&["subto "]),
    },
    UnsupportedFormat {
        name: "a GAMS model",
        advice: EXPORT_ADVICE,
        matches: |head| {
            head.has_statement(&["$title", "$ontext", "equations ", "positive variable"])
                || ["=e=", "=l=", "=g="].iter().any(|relation| head.contains(relation))
        },
    },
    UnsupportedFormat { name: "an OPL model", advice: EXPORT_ADVICE, matches: |head| head.has_statement(&["dvar "]) },
    UnsupportedFormat {
        name: "a MiniZinc model",
        advice: EXPORT_ADVICE,
        matches: |head| head.has_statement(&["solve minimize", "solve maximize", "solve satisfy", "solve ::"]),
    },
    UnsupportedFormat {
        name: "an AMPL or GMPL (MathProg) model",
        advice: "`glpsol --check --math FILE --wlp OUT.lp` translates GMPL to LP",
        matches: |head| head.has_statement(&["var ", "param ", "set "]),
    },
    UnsupportedFormat {
        name: "a LINGO model",
        advice: EXPORT_ADVICE,
        matches: |head| head.has_statement(&["model:", "sets:", "max=", "max =", "min=", "min =", "@"]),
    },
    UnsupportedFormat {
        name: "lp_solve's LP format",
        advice: "`lp_solve -parse FILE -wfmps OUT.mps` translates it to MPS",
        matches: is_lp_solve,
    },
    UnsupportedFormat { name: "LINDO's format", advice: EXPORT_ADVICE, matches: is_lindo },
];

/// The first block of a file, as bytes and as lines.
struct FileHead<'a> {
    bytes: &'a [u8],
    /// In lower case, trimmed, and without blank lines or the LP format's comments.
    lines: Vec<&'a str>,
}

impl FileHead<'_> {
    fn first(&self) -> &str {
        self.lines.first().copied().unwrap_or_default()
    }

    fn has_line(&self, line: &str) -> bool {
        self.lines.contains(&line)
    }

    fn contains(&self, text: &str) -> bool {
        self.lines.iter().any(|line| line.contains(text))
    }

    fn has_line_starting(&self, starts: &[&str]) -> bool {
        self.lines.iter().any(|line| starts.iter().any(|start| line.starts_with(start)))
    }

    /// Whether a line starts in one of these ways, in a language that ends its statements with semicolons.
    fn has_statement(&self, starts: &[&str]) -> bool {
        self.has_line_starting(starts) && self.contains(";")
    }

    fn is_xml(&self) -> bool {
        self.first().starts_with('<')
    }

    fn is_mps_or_dimacs(&self) -> bool {
        self.has_line("rows") || self.has_line_starting(&["p min ", "p max ", "p sp "])
    }
}

fn is_tar(head: &FileHead) -> bool {
    /// Where a tar header has its magic word.
    const MAGIC_OFFSET: usize = 257;
    head.bytes.get(MAGIC_OFFSET..).is_some_and(|rest| rest.starts_with(b"ustar")) && head.bytes.contains(&0)
}

/// The first line is `g` for text or `b` for binary, followed by numbers.
fn is_nl(head: &FileHead) -> bool {
    let header = head.first().split('#').next().unwrap_or_default();
    header.strip_prefix(['g', 'b']).is_some_and(|numbers| {
        numbers.starts_with(|c: char| c.is_ascii_digit())
            && numbers.split_ascii_whitespace().all(|word| word.parse::<f64>().is_ok())
    })
}

/// Without its header, OPB differs from lp_solve's format only in its comments and in its terms, such as `+2 ~x1`.
fn is_opb(head: &FileHead) -> bool {
    let is_literal = |word: &str| {
        let number = word.trim_start_matches('~').strip_prefix('x');
        number.is_some_and(|number| number.parse::<u64>().is_ok())
    };
    let is_opb_word =
        |word: &str| is_literal(word) || word.parse::<i64>().is_ok() || ["min:", ">=", "="].contains(&word);
    let statements = head.lines.iter().filter(|line| !line.starts_with('*'));
    let mut words = statements.flat_map(|line| line.trim_end_matches(';').split_ascii_whitespace());
    head.has_line_starting(&["* #variable="]) || head.contains(";") && words.all(is_opb_word)
}

fn is_lp_solve(head: &FileHead) -> bool {
    let objectives = ["max:", "min:", "maximize:", "minimize:", "maximise:", "minimise:", "max :", "min :"];
    let has_cplex_section = head.has_line_starting(&["subject to", "such that", "s.t."]) || head.has_line("st");
    let ends_statements = head.lines.iter().any(|line| line.ends_with(';'));
    !has_cplex_section && (ends_statements || head.has_statement(&objectives) || head.has_statement(&["/*", "//"]))
}

/// LINDO's format is close to CPLEX's, but has `label)`, `! comment`, and declarations after `END`.
fn is_lindo(head: &FileHead) -> bool {
    let has_label = |line: &&str| {
        line.split_once(')').is_some_and(|(label, _)| !label.is_empty() && label.chars().all(char::is_alphanumeric))
    };
    let mut after_end = head.lines.iter().skip_while(|&&line| line != "end").skip(1);
    head.has_line_starting(&["max ", "min ", "maximize ", "minimize "])
        && (head.lines.iter().any(has_label)
            || head.has_line_starting(&["!", "title "])
            || after_end.any(|line| is_lindo_declaration(line)))
}

/// Whether a line after `End` gives a column's kind or bound, as `GIN X` and `SUB X 40` do.
pub fn is_lindo_declaration(line: &str) -> bool {
    let words: Vec<&str> = line.split_ascii_whitespace().take(4).collect();
    let is_one_of = |word: &str, keywords: &[&str]| keywords.iter().any(|keyword| word.eq_ignore_ascii_case(keyword));
    match words[..] {
        [keyword, _] => is_one_of(keyword, &["gin", "int", "inte", "integer", "free"]),
        [keyword, _, bound] => is_one_of(keyword, &["slb", "sub"]) && bound.parse::<f64>().is_ok(),
        _ => false,
    }
}
