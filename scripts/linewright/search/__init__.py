"""The methods that find a plan and its bound, and their moves."""
