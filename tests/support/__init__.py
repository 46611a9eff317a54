"""Shared by the tests: small grids, outside answers, and ways to run a study."""
