"""The network, its candidates, and the planning problem that a study makes of them."""
