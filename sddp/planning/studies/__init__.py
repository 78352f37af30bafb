"""Scenario studies, and comparisons of results."""
