# Builds a binary for each platform and publishes it with the main package, when a tag is pushed.
name: Release
on:
  push:
    tags: ['v*']
permissions:
  contents: read

jobs:
  check:
    uses: ./.github/workflows/check.yml

  build:
    strategy:
      matrix:
        include:
          - { os: ubuntu-latest, target: x86_64-unknown-linux-gnu, flags: --use-napi-cross }
          - { os: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu, flags: --use-napi-cross }
          - { os: ubuntu-latest, target: x86_64-unknown-linux-musl, flags: -x, foreign: true }
          - { os: macos-latest, target: x86_64-apple-darwin, foreign: true }
          - { os: macos-latest, target: aarch64-apple-darwin }
          - { os: windows-latest, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - if: contains(matrix.target, 'musl')
        uses: mlugg/setup-zig@v2
      - run: rustup target add ${{ matrix.target }}
      - run: node scripts/build.js --target ${{ matrix.target }} ${{ matrix.flags }}
      - if: ${{ !matrix.foreign }}
        run: node examples/start.js
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: '*.node'
          if-no-files-found: error

  publish:
    needs: [check, build]
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - run: node scripts/build.js
      - uses: actions/download-artifact@v4
        with: { path: artifacts }
      - name: Publish the platform packages, then the main one without a binary
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
        run: |
          registry=$(npm config get registry)
          npm config set "${registry#*:}:_authToken" "$NPM_TOKEN"
          npm config set access public
          npx napi artifacts
          npx napi pre-publish --tag-style npm --no-gh-release
          rm -f ./*.node
          npm pkg delete scripts.prepare
          npm publish
