"""The Pyomo models, and the three methods that solve them."""
