"""The leaderboard: submissions, their check, verified rounds, the ranking, and the site.

docs/submitting.md is the manual for submitters, and docs/keeping.md that for the keeper.

An *entry* is a submission that is on the leaderboard. The class `Entry` is something else: an instance as the catalogue
lists it. A *board* is the folder that holds the entries, and `Board` is what follows from them once they are checked.

- submit.py makes a submission's folder, whose files submission.py describes.
- parts.py reads an entry that was run several times, and references.py finds those that come with udbench.
- check.py scores submissions again, and request.py does so for a pull request.
- rerun.py plays a round, turn by turn (turns.py), and rounds.py reads one that has been played.
- records.py, ranking.py and tables.py say who stands where.
- adoption.py writes the order of acceptance and each entry's records into the *ledger* (ledger.py), where they stay.
"""
