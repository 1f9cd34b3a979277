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
          - { os: ubuntu-latest, target: x86_64-unknown-linux-musl, exec: docker exec alpine }
          - { os: ubuntu-24.04-arm, target: aarch64-unknown-linux-musl, exec: docker exec alpine }
          - { os: macos-15-intel, target: x86_64-apple-darwin }
          - { os: macos-latest, target: aarch64-apple-darwin }
          - { os: windows-latest, target: x86_64-pc-windows-msvc }
          - { os: windows-11-arm, target: aarch64-pc-windows-msvc }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      # Alpine is not the job's container, because on arm64 the runner cannot run an action in it:
      # https://github.com/actions/runner/issues/801
      - if: matrix.exec
        run: |
          docker run --detach --init --name alpine --volume "$PWD:/checkout" --workdir /checkout \
            --env CI --env PATH=/root/.cargo/bin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin \
            node:24-alpine tail -f /dev/null
          docker exec alpine apk add build-base rustup
          docker exec alpine rustup-init -y --profile minimal
      - if: ${{ !matrix.exec }}
        uses: actions/setup-node@v4
        with: { node-version: 24 }
      # The default temporary folder has the short name RUNNER~1 in its path, which Vite refuses.
      - if: runner.os == 'Windows'
        shell: bash
        run: printf '%s\n' "TEMP=$RUNNER_TEMP" "TMP=$RUNNER_TEMP" >> "$GITHUB_ENV"
      - run: ${{ matrix.exec }} rustup update stable --no-self-update
      - run: ${{ matrix.exec }} node scripts/build.js --target ${{ matrix.target }} ${{ matrix.flags }}
      - run: ${{ matrix.exec }} node scripts/check-binary.js
      - run: ${{ matrix.exec }} cargo test --no-default-features
      - run: ${{ matrix.exec }} node scripts/test.js
      - run: ${{ matrix.exec }} node scripts/test.js runners/vitest.slow transform/runners.slow transform/verdicts.slow browser/bundling.slow
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: '*.node'
          if-no-files-found: error
