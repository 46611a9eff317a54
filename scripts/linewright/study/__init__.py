"""The study file and the tables that it names: reading, defaults and refusals."""
