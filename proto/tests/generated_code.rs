//! The gRPC code is generated from the `.proto` files and kept in the repository, so that a build needs no generator.
//!
//! After changing a `.proto` file, and before changing the code that uses it, run
//! `REGENERATE=1 cargo test -p branchwork-proto --test generated_code`.

use std::fs;
use std::path::Path;

const GENERATED_DIRECTORY: &str = "src/wire/generated";

/// Writes the Rust code and the descriptors for gRPC reflection. It uses protox, so no `protoc` has to be installed.
fn generate(directory: &Path) {
    let mut compiler = protox::Compiler::new(["."]).unwrap();
    compiler.include_source_info(true).open_files(["jobs.proto", "workers.proto"]).unwrap();
    fs::write(directory.join("descriptors.bin"), compiler.encode_file_descriptor_set()).unwrap();
    let builder = tonic_prost_build::configure().build_transport(false).emit_rerun_if_changed(false).bytes(".");
    let builder = builder.out_dir(directory);
    let with_stream_codec = builder.clone().codec_path("crate::wire::stream_codec::WorkerStreamCodec");
    with_stream_codec.compile_fds(compiler.file_descriptor_set()).unwrap();
    // The service for clients keeps tonic's own codec, so its file is written again.
    builder.compile_fds(protox::compile(["jobs.proto"], ["."]).unwrap()).unwrap();
}

#[test]
fn the_generated_code_matches_the_proto_files() {
    let kept = Path::new(GENERATED_DIRECTORY);
    if std::env::var_os("REGENERATE").is_some() {
        generate(kept);
    }
    let fresh = tempfile::tempdir().unwrap();
    generate(fresh.path());
    for file in ["branchwork.internal.rs", "branchwork.v1.rs", "descriptors.bin"] {
        let is_current = fs::read(kept.join(file)).unwrap() == fs::read(fresh.path().join(file)).unwrap();
        assert!(is_current, "{file} is out of date: run this test with REGENERATE=1");
    }
}
