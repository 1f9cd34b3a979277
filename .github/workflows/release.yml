# Publishes the binaries that have passed their tests, and the main package, when a tag is pushed.
name: Release
on:
  push:
    tags: ['v*']
permissions:
  contents: read

jobs:
  check:
    uses: ./.github/workflows/check.yml

  platforms:
    uses: ./.github/workflows/platforms.yml

  publish:
    needs: [check, platforms]
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - run: rustup update stable --no-self-update
      - run: node scripts/build.js
      - uses: actions/download-artifact@v4
        with: { path: artifacts }
      - env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
        run: |
          registry=$(npm config get registry)
          npm config set "${registry#*:}:_authToken" "$NPM_TOKEN"
          node scripts/publish.js
