"""pandapower's networks and files."""
