# Runs everything that must pass: for each pull request and push to main, and before a release.
name: Check
on:
  pull_request:
  push:
    branches: [main]
  workflow_call:
permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    container:
      # A newer Rust may bring new lints, and a warning fails the run.
      image: rust:1.95-bookworm
      # Without an init process, nothing would reap the workers whose parent a test has killed.
      options: --init
    steps:
      - uses: actions/checkout@v4
      # The steps run as root, and git refuses a checkout that belongs to the runner's user.
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run
