"""Operating a fixed plan: rankings, secure dispatch, and the check of every state."""
