"""PyPSA networks, as netCDF files or folders of CSV files. PyPSA itself is not needed."""
