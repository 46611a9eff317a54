"""The network: as its case gives it, and as a DC power flow sees it."""
