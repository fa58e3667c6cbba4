//! Solutions and starts as other solvers write them.

use std::path::Path;

use super::*;
use crate::io::{read_solution, read_start};

/// The columns are vans, drivers and r&d. A row has the name of a column.
const MODEL: &str = "max\n 2 vans - drivers + r&d\nst\n vans: vans <= 3\n funds: vans + 3 r&d = 4\n\
                     general\n vans drivers\nend";

fn from_text<T>(text: &str, read: fn(&Path, &Model) -> Result<T, FileError>) -> Result<T, FileError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), text).unwrap();
    read(file.path(), &load("m", MODEL).model)
}

#[track_caller]
fn start(text: &str) -> [Option<f64>; 3] {
    let start = from_text(text, read_start).unwrap_or_else(|error| panic!("{error}\n{text}"));
    [0, 1, 2].map(|col| start.iter().find(|(listed, _)| *listed == Col(col)).map(|&(_, value)| value))
}

fn cplex(header: &str, variables: &[(&str, f64)]) -> String {
    let variable = |(name, value): &(&str, f64)| format!("<variable value='{value}'\n name=\"{name}\"/>\n");
    let variables: String = variables.iter().map(variable).collect();
    format!("<CPLEXSolution>\n<header {header}/>\n<variables>\n{variables}</variables>\n</CPLEXSolution>\n")
}

/// The first lines of a solution in HiGHS's raw style.
const HIGHS_HEAD: &str = "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 3\n";

/// The point (1, 0, 1) in each format, with the objective that the file states.
pub fn samples() -> Vec<(String, Option<f64>)> {
    let highs_duals = "# Rows 2\nvans 1\nfunds 4\n\n# Dual solution values\nFeasible\n# Columns 3\nvans 7\n";
    let highs_table = "Columns\n Index Status Lower Upper Primal Dual Type Name\n 0 BS 0 inf 1 -0 Integer vans\n\
                       1 0 inf -0 Integer drivers\n 2 LB -inf inf 1 5 r&d\nRows\n Index\n 0 -inf 3 9 vans\n\n\
                       Model status: Optimal\n\nObjective value: 3\n";
    let nonzeros = cplex("objectiveValue='3' writeLevel='3'", &[("vans", 1.0), ("r&amp;d", 1.0)]);
    let other = cplex("objectiveValue='9'", &[("vans", 5.0)]);
    let glpk_report = "Problem: fleet\n No. Row name Activity\n 1 vans 9\n\n No. Column name Activity\n------ ----\n\
                       1 vans * 1 0\n 2 drivers\n NL 0 0\n 3 r&d 1 0 5\n\nEnd of output\n";
    vec![
        ("c Problem: fleet\ns mip 2 3 o 3\ni 1 9\nj 1 1\nj 2 0\nj 3 1\ne o f\n".into(), Some(3.0)),
        ("s bas 2 3 f f 3\nj 1 b 1 0\nj 2 l 0 -4\nj 3 b 1 0\ne o f\n".into(), Some(3.0)),
        (glpk_report.into(), None),
        ("Optimal - objective value 3.00\n 0 vans 1 2\n 2 r&d 1 0\n".into(), Some(3.0)),
        ("Stopped on time - objective value -3\n** 0 vans 1 2\n**2 r&d 1\n".into(), Some(3.0)),
        ("Optimal - objective value 3\n 0 vans 9 0\n 1 funds 4 0\n 0 vans 1 2\n 2 r&d 1 0\n".into(), Some(3.0)),
        ("Feasible solution - objective 0.0\n0 vans 1.0 2.0\n1 r&d 1.0 1.0\n".into(), None),
        ("name,solution\nvans,1\ndrivers,0\nr&d,1\n".into(), None),
        (format!("{HIGHS_HEAD}# Columns 3\nvans 1\ndrivers 0\nr&d 1\n{highs_duals}"), Some(3.0)),
        (format!("{HIGHS_HEAD}# Columns -2\nvans 1 0\nr&d 1 2\n"), Some(3.0)),
        (highs_table.into(), Some(3.0)),
        (
            format!("<?xml version=\"1.0\"?>\n<!-- pool -->\n<CPLEXSolutions>{nonzeros}{other}</CPLEXSolutions>"),
            Some(3.0),
        ),
        (
            "NAME fleet\n C vans 1\n C drivers 0\n C r&d 1\n S vans 2\n R vans 7\nNAME next\n C vans 2\nENDATA".into(),
            None,
        ),
        ("* start\nNAME\n    vans 1\n    drivers 0\n    r&d 1\nENDATA\n".into(), None),
        ("# Solution for model fleet\n# Objective value = 3\nvans 1\nr&d 1\n".into(), Some(3.0)),
    ]
}

#[test]
fn every_format_gives_the_same_point() {
    for (text, objective) in samples() {
        for text in [text.clone(), format!("\u{feff}\n{text}\n\n").replace('\n', " \r\n")] {
            assert_eq!(start(&text), [Some(1.0), Some(0.0), Some(1.0)], "{text}");
            assert_eq!(from_text(&text, read_solution).unwrap().objective, objective, "{text}");
        }
    }
}

#[test]
fn a_partial_start_leaves_columns_without_values() {
    let cases = [
        (cplex("writeLevel='2'", &[("vans", 1.0)]), [Some(1.0), None, None]),
        (cplex("writeLevel='4'", &[("vans", 1.0)]), [Some(1.0), Some(0.0), None]),
        ("# MIP start\nvans 1\n".into(), [Some(1.0), None, None]),
        ("NAME\n C drivers 2\nENDATA".into(), [None, Some(2.0), None]),
        ("objective value: 3\nvans 1\nr&d unknown (obj:1)\n".into(), [Some(1.0), Some(0.0), None]),
    ];
    cases.iter().for_each(|(text, values)| assert_eq!(start(text), *values, "{text}"));
    assert_eq!(from_text("vans 1", read_solution).unwrap().missing_cols, 2);
}

#[test]
fn continuous_values_that_rounding_made_infeasible_are_dropped() {
    assert_eq!(start("Optimal - objective value 6.333\n 0 vans 3 2\n 2 r&d 0.333 0\n"), [Some(3.0), Some(0.0), None]);
}

#[test]
fn an_error_names_its_line() {
    let cases = [
        ("Optimal - objective value 3\n 0 vans 1 2\n 1 lorries 1 0\n 2 r&d 1 0".into(), 3, "no column `lorries`"),
        ("Optimal - objective value 3\n vans 1".into(), 2, "expected an index"),
        ("Optimal - objective value 3\n 0 r&d 1,5 0".into(), 2, "decimal point"),
        (format!("{HIGHS_HEAD}# Columns 3\nvans 1"), 8, "cut short"),
        (format!("{HIGHS_HEAD}# Columns 1\nvans 1\nr&d 1"), 9, "more than the 1"),
        ("Model status\nInfeasible\n# Primal solution values\nNone\n# Dual solution values".into(), 5, "no solution"),
        (format!("\n{}", cplex("", &[("vans", 1.0), ("lorries", 1.0)])), 8, "no column `lorries`"),
        (cplex("", &[("r&d", 1.0)]), 5, "malformed"),
        ("<CPLEXSolution>\n<variable name='vans' value='1'/>".into(), 2, "cut short"),
        ("<osrl/>".into(), 1, "not a CPLEX solution"),
        ("NAME\n C vans 1\n C vans 2".into(), 3, "two values"),
        ("NAME\n C vans 1".into(), 2, "cut short"),
        ("NAME\nROWS".into(), 2, "MPS model"),
        ("{ \"Vars\": [] }".into(), 1, "JSON"),
        ("c Problem: fleet\ns mip 2 4 o 3".into(), 2, "`4` columns, and the model 3"),
        ("s mip 2 3 o 3\nj 4 1".into(), 2, "not a column from 1 to 3"),
    ];
    for (text, line, words) in cases {
        assert_rejected(from_text(&text, read_start), line, words);
    }
}
