"""CGMES, UCTE and XIIDM, read by the optional package pypowsybl."""
