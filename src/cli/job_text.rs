//! Jobs as text: the table that `jobs` prints, and the facts that `status` prints.

use branchwork_proto::{JobInfo, JobState, printable};

use crate::text::LINE_WIDTH;
use crate::text::number::{VALUE_DIGITS, count_in_width, percent, rounded_or_missing, short_duration, value_in_width};
use crate::text::wrap::labelled_lines;

/// The headings of all columns but the last, which has the name.
const HEADINGS: [&str; 8] = ["Job", "State", "Prio", "Thr", "Objective", "Gap", "Nodes", "Time"];

/// The index in `HEADINGS` of the only column that is aligned to the left.
const STATE_COLUMN: usize = 1;

/// The most characters of an objective in the table.
const OBJECTIVE_WIDTH: usize = 11;

/// The most characters of a count in the table.
const COUNT_WIDTH: usize = 6;

/// The end of a name that has been cut to fit the line.
const ELLIPSIS: &str = "...";

/// The status of a finished job, and the state of any other.
pub fn state_or_status(job: &JobInfo) -> &str {
    job.status.as_deref().unwrap_or(job.state.name())
}

/// A header, and one line for each job. Each column is as wide as it needs to be, and the name gets the rest.
pub fn table(jobs: &[JobInfo]) -> Vec<String> {
    let mut rows = vec![(HEADINGS.map(String::from), "Name")];
    rows.extend(jobs.iter().map(|job| (cells(job), job.name.as_str())));
    let widths: [usize; HEADINGS.len()] =
        std::array::from_fn(|column| rows.iter().map(|(cells, _)| cells[column].len()).max().unwrap_or(0));
    let line = |(cells, name): &([String; HEADINGS.len()], &str)| {
        let aligned = cells.iter().zip(widths).enumerate().map(|(column, (cell, width))| match column {
            STATE_COLUMN => format!("{cell:<width$} "),
            _ => format!("{cell:>width$} "),
        });
        cut_to_line(aligned.collect::<String>() + &printable(name))
    };
    rows.iter().map(line).collect()
}

fn cells(job: &JobInfo) -> [String; HEADINGS.len()] {
    let now = &job.progress;
    [
        job.id.to_string(),
        printable(state_or_status(job)).into(),
        job.priority.to_string(),
        count_in_width(now.busy_threads, COUNT_WIDTH),
        value_in_width(now.objective, OBJECTIVE_WIDTH),
        percent(job.gap),
        count_in_width(now.nodes, COUNT_WIDTH),
        short_duration(now.seconds),
    ]
}

fn cut_to_line(line: String) -> String {
    if line.chars().count() <= LINE_WIDTH {
        return line;
    }
    line.chars().take(LINE_WIDTH - ELLIPSIS.len()).chain(ELLIPSIS.chars()).collect()
}

/// All that is known about one job, with one fact on each line.
pub fn job_status_lines(job: &JobInfo) -> Vec<String> {
    let now = &job.progress;
    let state = if job.state == JobState::Waiting { "waiting for a worker" } else { job.state.name() };
    let facts = [
        ("Job", Some(format!("{} ({})", job.id, job.name))),
        ("State", Some(state.into())),
        ("Status", job.status.clone()),
        ("Cause", job.error.clone()),
        ("Priority", Some(job.priority.to_string())),
        ("Objective", Some(rounded_or_missing(now.objective, VALUE_DIGITS))),
        ("Bound", Some(rounded_or_missing(now.bound, VALUE_DIGITS))),
        ("Gap", Some(percent(job.gap))),
        ("Iterations", Some(now.iterations.to_string())),
        ("Nodes", job.discrete.then(|| format!("{} solved, {} open", now.nodes, now.open))),
        ("Threads", (!job.state.has_ended()).then(|| format!("{} of {}", now.busy_threads, now.threads))),
        ("Time", Some(format!("{:.3} s", now.seconds))),
    ];
    facts.into_iter().filter_map(|(label, value)| Some(labelled_lines(label, &value?))).flatten().collect()
}
