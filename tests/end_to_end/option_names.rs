//! The `options` command, and the hint for a misspelt option or one of another solver.

use branchwork::Solver;
use branchwork_core::options::{OPTION_TRANSLATIONS, Options};
use branchwork_proto::wire::v1::jobs_client::JobsClient;
use branchwork_proto::wire::v1::{self, upload};
use branchwork_proto::wire::{Blob, dial};

use crate::coordinator::Coordinator;
use crate::models::DEPOTS;
use crate::process::run;

#[test]
fn the_page_of_option_names_is_current() {
    let page = std::fs::read_to_string("docs/option-names.md").unwrap();
    let printed = run(&["options", "--other-solvers"]).succeeded();
    assert!(printed == page, "run `cargo run -q -- options --other-solvers > docs/option-names.md`");
}

#[test]
fn every_translation_leads_to_an_option_or_flag_that_exists() {
    let (help, options) = (run(&["solve", "--help"]).succeeded(), Options::descriptions());
    for ours in OPTION_TRANSLATIONS.iter().map(|translation| translation.ours) {
        let is_flag = ours.starts_with("--") && help.split_whitespace().any(|word| word == ours);
        assert!(is_flag || options.iter().any(|option| option.name == ours), "{ours}");
    }
}

#[test]
fn the_command_and_the_library_give_the_same_hint() {
    for (name, hint) in [
        ("MIPGap", "Did you mean 'gap'?"),
        ("MIP_REL_GAP", "Did you mean 'gap'?"),
        ("node_limt", "Did you mean 'node_limit'?"),
        ("Heuristics", "Did you mean 'heuristic_effort'? It is a fraction"),
        ("threads", "Did you mean the command-line flag '--threads'?"),
    ] {
        let error = Solver::local().set(name, 1).err().unwrap().to_string();
        assert!(error.contains(hint), "{error}");
        run(&["solve", DEPOTS, "--set", &format!("{name}=1")]).assert_failed(2, &error);
        run(&["options", name]).assert_failed(2, &error);
    }
    assert!(!run(&["options", "colour"]).log.contains("Did you mean"));
}

#[tokio::test]
async fn the_coordinator_gives_the_hint_to_any_client() {
    let coordinator = Coordinator::start(&[]);
    let (blob, header) = Blob::pack_measured(&serde_json::json!({"options": [["MIPGap", "0"]]}));
    let submission = upload::Kind::Submission(v1::Submission { problem: Some(header), ..Default::default() });
    let parts = [submission].into_iter().chain(blob.chunks().map(upload::Kind::Chunk));
    let messages: Vec<_> = parts.map(|kind| v1::Upload { kind: Some(kind) }).collect();
    let mut client = JobsClient::new(dial(&coordinator.address.as_str().into()).await.unwrap());
    let status = client.submit(tokio_stream::iter(messages)).await.unwrap_err();
    assert!(status.message().contains("Did you mean 'gap'?"), "{status}");
}

#[test]
fn one_option_is_shown_as_text_with_its_other_names() {
    let text = run(&["options", "gap"]).succeeded();
    assert!(text.starts_with("gap\n") && !text.contains("absolute_gap"), "{text}");
    assert!(["Default: 1e-4", "HiGHS: mip_rel_gap", "Gurobi: MIPGap"].iter().all(|part| text.contains(part)), "{text}");
}

#[test]
fn the_text_lists_fit_80_columns() {
    for flags in [&[][..], &["--other-solvers"]] {
        let text = run(&[&["options", "--format", "text"], flags].concat()).succeeded();
        assert!(text.contains("\n\nnode_limit\n") && !text.contains('|'), "{text}");
        assert!(text.lines().all(|line| line.len() <= 80), "{text}");
    }
}

/// `script` runs a command on a terminal of its own.
#[test]
#[cfg(target_os = "linux")]
fn a_terminal_gets_plain_text() {
    let mut script = std::process::Command::new("script");
    script.args(["-qec", r#""$COMMAND" options"#, "/dev/null"]).env("COMMAND", env!("CARGO_BIN_EXE_branchwork"));
    let shown = String::from_utf8(script.output().unwrap().stdout).unwrap();
    assert_eq!(shown.replace('\r', ""), run(&["options", "--format", "text"]).succeeded());
}
