"""The proof of a written result by plain power flows. It shares no code with the solver."""
