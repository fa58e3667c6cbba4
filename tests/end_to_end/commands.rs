//! Usage errors, and the commands that solve nothing.

use crate::models::{DEPOTS, Scratch, WORKSHOP};
use crate::process::run;

#[test]
fn the_option_page_is_current() {
    let page = std::fs::read_to_string("docs/options.md").unwrap();
    assert!(run(&["options"]).succeeded() == page, "run `cargo run -q -- options > docs/options.md`");
}

#[test]
fn bad_usage_exits_with_2_and_names_the_cause() {
    let cases: [(&[&str], &str); 13] = [
        (&["solve", "no-such-model.mps"], "no-such-model.mps"),
        (&["solve", DEPOTS, "--gap", "-1"], "option gap cannot be '-1'"),
        (&["solve", DEPOTS, "--set", "gap"], "NAME=VALUE"),
        (&["solve", DEPOTS, "--set", "speed=11"], "no option 'speed'"),
        (&["solve", DEPOTS, "--set", "Time-Limit=3"], "Did you mean 'time_limit'?"),
        (&["solve", DEPOTS, "--method", "simplex"], "auto, dual, primal, barrier"),
        (&["solve", DEPOTS, "--threads", "0"], "from 1 to"),
        (&["solve", DEPOTS, "--ranging"], "--ranging needs a continuous model"),
        (&["solve", DEPOTS, "--solution", "no-such-folder/x.sol"], "its directory does not exist"),
        (&["solve", DEPOTS, "--coordinator", "localhost"], "HOST:PORT"),
        (&["solve", DEPOTS, "--blocks", "x.dec"], "--blocks"),
        (&["solve", DEPOTS, "--method", "decomposition"], "decomposition of a discrete model is not supported"),
        (&["coordinator", "--listen", "0.0.0.0:0"], "--insecure"),
    ];
    for (arguments, cause) in cases {
        run(arguments).assert_failed(2, cause);
    }
}

#[test]
fn bash_completes_commands_flags_and_methods() {
    let scratch = Scratch::new();
    let script = scratch.file("completions", &run(&["completions", "bash"]).succeeded());
    let press_tab = r#"source "$1"; COMP_WORDS=(branchwork "${@:2}"); COMP_CWORD=$(($# - 1))
        _branchwork branchwork "${COMP_WORDS[COMP_CWORD]}" "${COMP_WORDS[COMP_CWORD - 1]}"; echo -n "${COMPREPLY[*]}""#;
    for (typed, offered) in [("so", "solve"), ("solve --ti", "--time-limit"), ("solve m.lp --method b", "barrier")] {
        let mut bash = std::process::Command::new("bash");
        let ended = bash.args(["-c", press_tab, "bash", &script]).args(typed.split(' ')).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&ended.stdout), offered);
    }
}

#[test]
fn a_malformed_model_is_refused_with_its_file_and_line() {
    let scratch = Scratch::new();
    let model = scratch.file("bad.mps", "NAME\nROWS\n N cost\nCOLUMNS\n x cost 6,5\nENDATA\n");
    run(&["solve", &model, "--json"]).assert_failed(2, "bad.mps: line 5");
}

#[test]
fn names_cannot_steer_the_terminal() {
    let scratch = Scratch::new();
    let ended = run(&["solve", &scratch.path("\u{1b}[2J.mps")]);
    ended.assert_failed(2, "\\u{1b}[2J.mps");
    assert!(!ended.log.contains('\u{1b}'));
}

#[test]
fn check_tells_good_solutions_from_bad_in_every_format() {
    let scratch = Scratch::new();
    let converted = scratch.path("workshop.mps.gz");
    run(&["convert", WORKSHOP, &converted]).succeeded();
    for model in [WORKSHOP, &converted] {
        let check = |text| run(&["check", model, &scratch.file("x.sol", text)]);
        assert_eq!(check("=obj= 800\nchairs 10\ntables 10\n").succeeded(), "feasible, with objective 800\n");
        check("=obj= 900\nchairs 10\ntables 10\n").assert_failed(1, "objective is 800, but its file says 900");
        check("=obj= 2000\ntables 40\n").assert_failed(1, "row timber is violated");
        check("=obj= 0\nstools 1\n").assert_failed(2, "stools");
    }
}
