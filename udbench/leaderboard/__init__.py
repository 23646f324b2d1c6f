"""The leaderboard: submissions, their check, verified rounds, the ranking, and the site.

docs/submitting.md is the manual for submitters, and docs/keeping.md that for the keeper.

- submit.py makes a submission's folder, whose files submission.py describes.
- check.py scores submissions again, and request.py does so for a pull request.
- rerun.py plays a round, turn by turn (turns.py), and rounds.py reads one that has been played.
- records.py, ranking.py and tables.py say who stands where. adoption.py makes that last, in the ledger.
"""
