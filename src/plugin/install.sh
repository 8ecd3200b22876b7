#!/bin/sh
# What `helm plugin install <git URL>` runs: gets an hvm of this version, and has it set up both plugins.
set -eu
cd "$HELM_PLUGIN_DIR"
HELM_PLUGINS=$(dirname "$HELM_PLUGIN_DIR")
export HELM_PLUGINS
version=$(sed -n 's/^version: //p' plugin.yaml)
if [ "$(hvm --version 2>/dev/null)" = "hvm $version" ]; then
  exec hvm install-plugin
fi
if ! command -v cargo >/dev/null; then
  echo "Neither hvm $version nor cargo is on PATH. Install Rust, then run: helm plugin update values" >&2
  exit 1
fi
cargo build --release --locked --target-dir target
exec target/release/hvm install-plugin
