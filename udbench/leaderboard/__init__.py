"""Submissions, their ranking, and the site."""
