name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    container:
      # scripts/packages.txt names the packages of Debian 12.
      image: debian:bookworm
      # The tests kill processes, and Chromium needs more shared memory than Docker's default.
      options: --init --shm-size 1g
    steps:
      # Without git, the checkout would be a plain copy, and the linters ask git for their files.
      - name: Install git
        run: |
          apt-get update
          apt-get install -y --no-install-recommends ca-certificates git
          git config --system --add safe.directory '*'
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: .ci/run

  image:
    name: image (${{ matrix.architecture }})
    strategy:
      fail-fast: false
      matrix:
        include:
          - {architecture: amd64, runner: ubuntu-24.04}
          - {architecture: arm64, runner: ubuntu-24.04-arm}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Build the image
        run: docker build --platform linux/${{ matrix.architecture }} -f docker/Dockerfile -t hmtgw .
      - name: Try the image
        run: docker run --rm -v "$PWD/tests/image/try.sh:/try.sh:ro" --entrypoint bash hmtgw /try.sh
