# From the repository's root: docker build --file deploy/Dockerfile --tag branchwork .

# The builder needs cargo and a C compiler. The runtime needs libgcc and a glibc no older than the builder's.
ARG BUILDER_IMAGE=rust:1-slim-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILDER_IMAGE} AS build
WORKDIR /source
COPY . .
# Link-time optimisation runs at the level of the last crate, so that has to be the solver's.
RUN CARGO_PROFILE_RELEASE_LTO=fat CARGO_PROFILE_RELEASE_OPT_LEVEL=3 CARGO_PROFILE_RELEASE_STRIP=symbols \
    cargo build --release --locked --bin branchwork \
    && mkdir -p /empty/branchwork

FROM ${RUNTIME_IMAGE}
COPY --from=build /source/target/release/branchwork /usr/local/bin/branchwork
# A new volume takes its owner from the directory that it covers.
COPY --from=build --chown=10001:10001 /empty/ /var/lib/
USER 10001:10001
EXPOSE 7070 7071
ENTRYPOINT ["branchwork"]
CMD ["--help"]
