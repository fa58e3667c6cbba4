//! A coordinator faced with peers that break the protocol or fail, and with gRPC's standard services.

use branchwork_core::task::Problem;
use branchwork_proto::wire::pb::workers_client::WorkersClient;
use branchwork_proto::wire::pb::{self, from_worker, to_worker};
use branchwork_proto::wire::v1::jobs_client::JobsClient;
use branchwork_proto::wire::v1::{self, upload};
use branchwork_proto::wire::{Blob, VERSION_HEADER, dial, version};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request, Status};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_reflection::pb::v1 as reflection;

use crate::coordinator::Coordinator;
use crate::models::{DEPOTS, DEPOTS_OPTIMUM, WORKSHOP, WORKSHOP_OPTIMUM, assert_optimal};

fn hello(threads: u32) -> from_worker::Kind {
    from_worker::Kind::Hello(pb::Hello { host: "mock\nworker".into(), threads, process: 1, plugins: Vec::new() })
}

fn failure(lease: u64, seconds: f64) -> from_worker::Kind {
    let news = pb::feedback::News::Failure("a task panicked: on purpose".into());
    from_worker::Kind::Feedback(pb::Feedback { lease, news: Some(news), seconds })
}

/// An upload whose header has been tampered with.
fn upload(value: &impl serde::Serialize, tamper: impl FnOnce(&mut v1::BlobHeader)) -> Vec<upload::Kind> {
    let (blob, mut header) = Blob::pack_measured(value);
    tamper(&mut header);
    let submission = v1::Submission { problem: Some(header), key: "the same".into(), ..Default::default() };
    [upload::Kind::Submission(submission)].into_iter().chain(blob.chunks().map(upload::Kind::Chunk)).collect()
}

#[track_caller]
fn assert_refused(status: Option<Status>, cause: &str) {
    assert!(
        status
            .as_ref()
            .is_some_and(|status| status.code() == Code::InvalidArgument && status.message().contains(cause)),
        "{status:?}"
    );
}

async fn bare_channel(coordinator: &Coordinator) -> Channel {
    Endpoint::from_shared(format!("http://{}", coordinator.address)).unwrap().connect().await.unwrap()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn malformed_streams_are_refused_and_the_coordinator_serves_on() {
    let mut coordinator = Coordinator::start(&[]);
    let line = dial(&coordinator.address.as_str().into()).await.unwrap();
    for (kinds, cause) in [
        (vec![failure(0, 0.0)], "has to open with a hello"),
        (vec![hello(u32::MAX)], "has to open with a hello"),
        (vec![hello(1), hello(1)], "hello twice"),
        (vec![hello(1), failure(77, 0.0)], "a lease is missing or unknown"),
    ] {
        let messages = tokio_stream::iter(kinds).map(|kind| pb::FromWorker { kind: Some(kind) });
        let mut replies = WorkersClient::new(line.clone()).work(messages).await.unwrap().into_inner();
        assert_refused(replies.message().await.err(), cause);
    }
    assert!(coordinator.process.wait_for("joined").contains("mock\\nworker"));
    coordinator.process.wait_for("Worker 4 was lost");

    let (sound, mut lopsided) = (Problem::default(), Problem::default());
    lopsided.model.cost.push(1.0);
    let submit = async |kinds: Vec<_>| {
        JobsClient::new(line.clone())
            .submit(tokio_stream::iter(kinds).map(|kind| v1::Upload { kind: Some(kind) }))
            .await
    };
    for (kinds, cause) in [
        (vec![upload::Kind::Chunk("early".into())], "has to open with its submission"),
        (upload(&sound, |header| header.hash = "no hash".into()), "does not match its hash"),
        (upload(&sound, |header| header.packed_bytes -= 1), "more than its header says"),
        (upload(&sound, |header| header.unpacked_bytes -= 1), "unpacks to more than"),
        (upload(&"no problem", |_| ()), "cannot be read"),
        (upload(&lopsided, |_| ()), "invalid model"),
    ] {
        assert_refused(submit(kinds).await.err(), cause);
    }
    for _ in 0..2 {
        assert_eq!(submit(upload(&sound, |_| ())).await.unwrap().into_inner().id, 1);
    }

    let _worker = coordinator.add_worker("1");
    assert_optimal(&coordinator.start_solve(WORKSHOP, &[]).end().json(), WORKSHOP_OPTIMUM);
}

#[tokio::test]
async fn a_worker_of_another_version_is_told_both_versions() {
    let coordinator = Coordinator::start(&[]);
    let mut request = Request::new(tokio_stream::once(pb::FromWorker { kind: Some(hello(1)) }));
    request.metadata_mut().insert(VERSION_HEADER, "0.0.1".parse().unwrap());
    let status = WorkersClient::new(bare_channel(&coordinator).await).work(request).await.unwrap_err();
    assert_eq!(status.message(), format!("the coordinator has version {}, and this worker 0.0.1", version()));
}

#[tokio::test]
async fn health_needs_no_token_and_reflection_lists_the_services() {
    let coordinator = Coordinator::start(&["--token", "secret"]);
    let mut health = tonic_health::pb::health_client::HealthClient::new(bare_channel(&coordinator).await);
    let checked = health.check(tonic_health::pb::HealthCheckRequest::default()).await.unwrap();
    assert_eq!(checked.into_inner().status(), ServingStatus::Serving);

    let asked = Some(reflection::server_reflection_request::MessageRequest::ListServices(String::new()));
    let mut request = Request::new(tokio_stream::once(reflection::ServerReflectionRequest {
        host: String::new(),
        message_request: asked,
    }));
    request.metadata_mut().insert("authorization", "Bearer secret".parse().unwrap());
    let mut client =
        reflection::server_reflection_client::ServerReflectionClient::new(bare_channel(&coordinator).await);
    let reply = client.server_reflection_info(request).await.unwrap().into_inner().message().await.unwrap();
    assert!(format!("{reply:?}").contains("branchwork.v1.Jobs"), "{reply:?}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_task_that_keeps_failing_fails_its_job_alone_which_can_be_resumed() {
    let mut coordinator = Coordinator::start(&[]);
    let (outbound, queued) = tokio::sync::mpsc::unbounded_channel();
    let send = move |kind| outbound.send(pb::FromWorker { kind: Some(kind) }).unwrap();
    send(hello(1));
    let mut client = WorkersClient::new(dial(&coordinator.address.as_str().into()).await.unwrap());
    let mut orders = client.work(UnboundedReceiverStream::new(queued)).await.unwrap().into_inner();
    let solve = coordinator.start_solve(WORKSHOP, &[]);
    loop {
        match orders.message().await.unwrap().unwrap().kind {
            Some(to_worker::Kind::Assign(task)) => send(failure(task.lease, 0.0)),
            Some(to_worker::Kind::ForgetJob(_)) => break,
            _ => {}
        }
    }
    solve.end().assert_failed(1, "error: a task failed 5 times in a row: a task panicked: on purpose");
    drop((send, orders));
    coordinator.process.wait_for("was lost");

    let _worker = coordinator.add_worker("1");
    assert_optimal(&coordinator.start_solve(DEPOTS, &[]).end().json(), DEPOTS_OPTIMUM);
    coordinator.command(&["resume", "1"]).succeeded();
    assert_optimal(&coordinator.command(&["wait", "1", "--json"]).json(), WORKSHOP_OPTIMUM);
}
