//! Generates the gRPC code with protox, so that no `protoc` has to be installed.

use std::path::PathBuf;

/// The protocol definitions to compile.
const PROTO_FILES: [&str; 2] = ["jobs.proto", "workers.proto"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    PROTO_FILES.iter().for_each(|file| println!("cargo::rerun-if-changed={file}"));
    let mut compiler = protox::Compiler::new(["."])?;
    compiler.include_source_info(true).open_files(PROTO_FILES)?;
    let descriptors = PathBuf::from(std::env::var("OUT_DIR")?).join("descriptors.bin");
    std::fs::write(descriptors, compiler.encode_file_descriptor_set())?;
    tonic_prost_build::configure().build_transport(false).bytes(".").compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}
