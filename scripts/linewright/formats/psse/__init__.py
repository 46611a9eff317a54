"""PSS/E RAW files of revisions 29 to 35, and RAWX files."""
