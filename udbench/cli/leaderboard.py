"""submit, and leaderboard check, show, build."""
