name: leaderboard
# The checker comes from the base branch, and the request is only ever read, as data. A request can edit this file, so
# the check that counts is the keeper's `udbench leaderboard accept`.
on:
  pull_request:
    paths: ["leaderboard/**"]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    env:
      REQUEST: ${{ github.event.pull_request.number }}
      PROPOSED: ${{ github.event.pull_request.head.sha }}
    steps:
      - uses: actions/checkout@v5
        with:
          ref: ${{ github.event.pull_request.base.sha }}
          fetch-depth: 0
          persist-credentials: false
      - run: git fetch --no-tags origin "pull/$REQUEST/head"
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      # site.yml saves it. Every cached instance is checked against its hash when it is used.
      - uses: actions/cache/restore@v5
        with:
          path: ~/.cache/udbench
          key: instances-${{ hashFiles('instances/*/manifest.json') }}
          restore-keys: instances-
      - run: pip install --constraint constraints.txt .
      - run: udbench leaderboard check-request --base HEAD --head "$PROPOSED"
