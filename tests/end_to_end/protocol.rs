//! A coordinator faced with peers that break the protocol or fail.

use branchwork::Problem;
use branchwork_proto::wire::pb::coordinator_client::CoordinatorClient;
use branchwork_proto::wire::pb::{self, from_client, from_worker, to_worker};
use branchwork_proto::wire::{Blob, VERSION_HEADER, dial, version};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::Endpoint;
use tonic::{Code, Request, Status, Streaming};

use crate::models::{WORKSHOP, WORKSHOP_OPTIMUM, assert_optimal};
use crate::process::Coordinator;

fn hello(threads: u32) -> from_worker::Kind {
    from_worker::Kind::Hello(pb::Hello { name: "mock\nworker".into(), threads })
}

fn failure(lease: u64) -> from_worker::Kind {
    let news = pb::feedback::News::Failure("a task panicked: on purpose".into());
    from_worker::Kind::Feedback(pb::Feedback { lease, news: Some(news) })
}

fn upload(blob: Blob) -> Vec<from_client::Kind> {
    blob.chunks().map(from_client::Kind::Chunk).chain([from_client::Kind::Submit(blob.hash())]).collect()
}

async fn assert_refused<T>(mut replies: Streaming<T>, cause: &str) {
    let status: Status = replies.message().await.err().expect("the stream was not refused");
    assert!(status.code() == Code::InvalidArgument && status.message().contains(cause), "{status}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn malformed_streams_are_refused_and_the_coordinator_serves_on() {
    let mut coordinator = Coordinator::start();
    let mut client = dial(&coordinator.address).await.unwrap();
    for (kinds, cause) in [
        (vec![failure(0)], "has to open with a hello"),
        (vec![hello(u32::MAX)], "has to open with a hello"),
        (vec![hello(1), hello(1)], "hello twice"),
        (vec![hello(1), failure(77)], "a lease is missing or unknown"),
    ] {
        let messages = tokio_stream::iter(kinds).map(|kind| pb::FromWorker { kind: Some(kind) });
        assert_refused(client.work(messages).await.unwrap().into_inner(), cause).await;
    }
    assert!(coordinator.process.wait_for("joined").contains("mock\\nworker"));
    coordinator.process.wait_for("Worker 4 left");

    let mut lopsided = Problem::default();
    lopsided.model.cost.push(1.0);
    for (kinds, cause) in [
        (vec![from_client::Kind::Submit("no hash".into())], "does not match its hash"),
        (upload(Blob::pack(&"no problem")), "cannot be read"),
        (upload(Blob::pack(&lopsided)), "invalid model"),
    ] {
        let messages = tokio_stream::iter(kinds).map(|kind| pb::FromClient { kind: Some(kind) });
        assert_refused(client.solve(messages).await.unwrap().into_inner(), cause).await;
    }

    let _worker = coordinator.add_worker("1");
    assert_optimal(&coordinator.start_solve(WORKSHOP, &[]).end().json(), WORKSHOP_OPTIMUM);
}

#[tokio::test]
async fn another_version_is_told_both_versions() {
    let coordinator = Coordinator::start();
    let channel = Endpoint::from_shared(format!("http://{}", coordinator.address)).unwrap().connect().await.unwrap();
    let mut request = Request::new(tokio_stream::once(pb::FromWorker { kind: Some(hello(1)) }));
    request.metadata_mut().insert(VERSION_HEADER, "0.0.1".parse().unwrap());
    let status = CoordinatorClient::new(channel).work(request).await.unwrap_err();
    assert_eq!(status.message(), format!("the coordinator has version {}, and this program 0.0.1", version()));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_failed_task_fails_its_solve_with_the_cause() {
    let coordinator = Coordinator::start();
    let (outbound, queued) = tokio::sync::mpsc::unbounded_channel();
    let send = |kind| outbound.send(pb::FromWorker { kind: Some(kind) }).unwrap();
    send(hello(1));
    let mut client = dial(&coordinator.address).await.unwrap();
    let mut orders = client.work(UnboundedReceiverStream::new(queued)).await.unwrap().into_inner();
    let solve = coordinator.start_solve(WORKSHOP, &[]);
    loop {
        if let Some(to_worker::Kind::Assign(task)) = orders.message().await.unwrap().unwrap().kind {
            break send(failure(task.lease));
        }
    }
    solve.end().assert_failed(1, "error: a task panicked: on purpose");
}
