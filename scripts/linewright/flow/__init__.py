"""DC power flow: shift factors and outage factors from one sparse factorisation."""
