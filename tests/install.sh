#!/usr/bin/env bash
# Installs the last commit as a user would, and uses the command and the library with the checkout gone.
# Usage: tests/install.sh [FOLDER [FLAG...]], to keep the command in FOLDER/bin and pass flags to `cargo install`.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'kill "${coordinator:-}" 2>/dev/null || true; rm -rf "$scratch"' EXIT
installed=$(realpath "${1:-$scratch/installed}")
cd "$scratch"

# The outside crate shares its dependencies' builds with the checkout.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}
clone=branchwork-install-test
git clone --quiet "$root" "$clone"
cp "$clone"/examples/depots.lp .

mkdir -p outside/src
cat >outside/Cargo.toml <<END
[package]
name = "outside"
edition = "2024"

[dependencies]
branchwork = { git = "file://$scratch/$clone" }

[profile.dev]
debug = false
END
cp "$clone"/Cargo.lock outside
cat >outside/src/main.rs <<'END'
fn main() -> Result<(), branchwork::Error> {
    let solution = branchwork::Solver::local().solve(&branchwork::Model::read("depots.lp")?)?;
    println!("{} {:.0}", solution.status(), solution.objective().unwrap_or(f64::NAN));
    Ok(())
}
END
test "$(cargo run --quiet --manifest-path outside/Cargo.toml)" = "optimal 2827"

# In the checkout's folder, cargo would take an earlier build with the same flags for this commit's.
flags=("${@:2}")
((${#flags[@]})) || flags=(--target-dir "$scratch/target")
cargo install --quiet --locked "${flags[@]}" --git "file://$scratch/$clone" --root "$installed" branchwork
rm -rf "$clone" "${CARGO_HOME:-$HOME/.cargo}"/git/{checkouts,db}/"$clone"-*

"$installed/bin/branchwork" solve depots.lp --json --set log=off | jq --exit-status '(.objective | round) == 2827'
"$installed/bin/branchwork" coordinator --listen 127.0.0.1:0 --dashboard 127.0.0.1:0 2>log &
coordinator=$!
until url=$(grep -o 'http://127\.0\.0\.1:[0-9]*/' log); do
  kill -0 "$coordinator"
  sleep 0.1
done
page=$(curl --silent --fail --noproxy '*' "$url")
script=$(grep -o 'src="[^"]*\.js"' <<<"$page" | head -n 1 | cut -d '"' -f 2)
curl --silent --fail --noproxy '*' "$url${script#/}" | grep 'function ' >/dev/null
echo "The installed command solves, and serves its dashboard. A crate outside the workspace builds."
