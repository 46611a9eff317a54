"""The grid as its case gives it, its shift and outage factors, and its AC power flow."""
