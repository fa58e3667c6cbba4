//! Tokens and TLS.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};

use crate::coordinator::{Coordinator, http};
use crate::models::*;
use crate::process::{Process, run};

const SECRET: &str = "correct-horse";

#[test]
fn only_the_right_token_gets_in_and_no_log_shows_it() {
    let scratch = Scratch::new();
    let mut coordinator = Coordinator::start(&["--token-file", &scratch.file("token", &format!("{SECRET}\n"))]);
    for command in [&["jobs"][..], &["worker"], &["solve", DEPOTS], &["cancel", "1"]] {
        coordinator.command(command).assert_failed(1, "needs a token");
        coordinator.command(&[command, &["--token", "correct-hors"]].concat()).assert_failed(1, "has another token");
    }
    let environment = [("BRANCHWORK_TOKEN", SECRET), ("BRANCHWORK_COORDINATOR", coordinator.address.as_str())];
    let worker = Process::start_with(&["worker", "--threads", "1"], &environment);
    let solve = Process::start_with(&["solve", DEPOTS, "--json"], &environment).end();
    let help = Process::start_with(&["worker", "--help"], &environment).end().succeeded();

    let status = |path: &str, headers: &[_]| http("GET", &format!("{}{path}", coordinator.dashboard), headers, "").0;
    for path in ["", "api/jobs", "api/jobs/1", "api/jobs/1/solution", "api/workers", "api/cluster", "metrics"] {
        let statuses = [&[][..], &[("Authorization", "Bearer wrong")], &[("Authorization", "Bearer correct-horse")]]
            .map(|headers| status(path, headers));
        assert_eq!(statuses, [401, 401, 200], "{path}");
    }
    assert_eq!((status("api/stream", &[]), status("healthz", &[])), (401, 200));

    worker.signal("TERM");
    coordinator.process.wait_for("left");
    assert!(
        [&solve.log, &help, &worker.end().log, coordinator.process.log()]
            .iter()
            .all(|log| !log.contains("correct-hors"))
    );
    assert_optimal(&solve.json(), DEPOTS_OPTIMUM);
}

#[test]
fn an_address_beyond_loopback_needs_a_token_or_the_users_word() {
    for command in [
        &["coordinator", "--listen", "0.0.0.0:0"][..],
        &["coordinator", "--listen", "127.0.0.1:0", "--dashboard", "0.0.0.0:0"],
        &["solve", DEPOTS, "--dashboard", "0.0.0.0:0"],
    ] {
        run(command).assert_failed(2, "set a token");
    }
}

/// An authority's certificate, and a certificate for loopback that it has signed, with its key.
fn certificates(scratch: &Scratch, name: &str) -> [String; 3] {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(rcgen::DnType::CommonName, name);
    let (authority, key) =
        (CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap(), KeyPair::generate().unwrap());
    let signed = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap().signed_by(&key, &authority).unwrap();
    [("ca", authority.pem()), ("pem", signed.pem()), ("key", key.serialize_pem())]
        .map(|(kind, pem)| scratch.file(&format!("{name}.{kind}"), &pem))
}

#[test]
fn tls_checks_the_coordinator_and_mutual_tls_its_peers_too() {
    let scratch = Scratch::new();
    let ([authority, certificate, key], [strangers_authority, strangers, strangers_key]) =
        (certificates(&scratch, "ours"), certificates(&scratch, "theirs"));
    let (trusting, own) = (["--tls-ca", &authority], ["--tls-cert", &certificate, "--tls-key", &key]);

    let coordinator = Coordinator::start(&own);
    assert!(coordinator.dashboard.starts_with("https://"));
    coordinator.command(&[&["jobs"], &trusting[..]].concat()).succeeded();
    coordinator.command(&["jobs"]).assert_failed(1, "agree on TLS");
    coordinator.command(&["jobs", "--tls-ca", &strangers_authority]).assert_failed(1, "invalid peer certificate");

    let both = [&trusting[..], &own].concat();
    let coordinator = Coordinator::start(&both);
    for flags in [&[][..], &["--tls-cert", &strangers, "--tls-key", &strangers_key]] {
        coordinator.command(&[&["jobs"], &trusting[..], flags].concat()).assert_failed(1, "TLS");
    }
    let _worker = Process::start(&[&["worker", "--coordinator", &coordinator.address], &both[..]].concat());
    assert_optimal(&coordinator.start_solve(DEPOTS, &both).end().json(), DEPOTS_OPTIMUM);

    let mismatched = ["coordinator", "--listen", "127.0.0.1:0", "--tls-cert", &certificate, "--tls-key"];
    run(&[&mismatched[..], &[&strangers_key]].concat()).assert_failed(2, "the certificate and its key are unusable");
    run(&[&mismatched[..], &[&certificate]].concat()).assert_failed(2, "ours.pem holds no private key");
}
