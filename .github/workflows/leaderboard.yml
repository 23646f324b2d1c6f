name: leaderboard
on:
  pull_request:
    paths: ["leaderboard/**"]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      # The checker comes from the base branch. Of the pull request, only the submissions are read, as data.
      - uses: actions/checkout@v4
        with:
          ref: ${{ github.event.pull_request.base.sha }}
          path: base
          persist-credentials: false
      - uses: actions/checkout@v4
        with:
          path: proposed
          sparse-checkout: leaderboard
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install --constraint base/constraints.txt ./base
      - run: udbench leaderboard check --leaderboard proposed/leaderboard
      - run: udbench leaderboard show --leaderboard proposed/leaderboard
