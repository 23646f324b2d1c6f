name: leaderboard
# With pull_request_target, this file and the checker come from the base branch. The request is only ever read, as data.
on:
  pull_request_target:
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
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
          persist-credentials: false
      - run: git fetch --no-tags origin "pull/$REQUEST/head"
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # Every cached instance is checked against its hash when it is used.
      - uses: actions/cache@v4
        with:
          path: ~/.cache/udbench
          key: instances-${{ hashFiles('instances/*/manifest.json') }}-${{ github.run_id }}
          restore-keys: instances-
      - run: pip install --constraint constraints.txt .
      - run: udbench leaderboard check-request --base HEAD --head "$PROPOSED"
