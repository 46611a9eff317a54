"""Results for people and for other tools: tables, the terminal, the page, and exports."""
