# Builds each binary that is published, and runs the tests on it, on its own platform.
name: Platforms
on:
  pull_request:
  push:
    branches: [main]
  workflow_call:
permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.target }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, target: x86_64-unknown-linux-gnu, flags: --use-napi-cross }
          - { os: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu, flags: --use-napi-cross }
          - { os: ubuntu-latest, target: x86_64-unknown-linux-musl, container: 'node:24-alpine' }
          - { os: macos-15-intel, target: x86_64-apple-darwin }
          - { os: macos-latest, target: aarch64-apple-darwin }
          - { os: windows-latest, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    timeout-minutes: 60
    steps:
      - if: matrix.container
        run: |
          apk add build-base git rustup
          rustup-init -y --profile minimal
          echo "$HOME/.cargo/bin" >> "$GITHUB_PATH"
      - uses: actions/checkout@v4
      - if: ${{ !matrix.container }}
        uses: actions/setup-node@v4
        with: { node-version: 24 }
      - run: rustup update stable --no-self-update
      - run: node scripts/build.js --target ${{ matrix.target }} ${{ matrix.flags }}
      - run: node scripts/check-binary.js
      - run: cargo test --no-default-features
      - run: node scripts/test.js
      - run: node scripts/test.js runners/vitest.slow transform/runners.slow transform/verdicts.slow browser/bundling.slow
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: '*.node'
          if-no-files-found: error
