"""All that is asked of a fixed plan: its dispatch, its corrective actions and its prices."""
