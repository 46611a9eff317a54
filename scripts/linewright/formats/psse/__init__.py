"""PSS/E RAW files of revisions 29 to 36, and RAWX files."""
