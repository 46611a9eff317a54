"""Lists of contingencies and of monitored elements: PSS/E's, and MATPOWER's change tables."""
