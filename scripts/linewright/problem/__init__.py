"""The planning problem that a study makes of a grid, its forecast and its candidates."""
