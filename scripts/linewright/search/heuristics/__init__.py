"""Ways of finding cheap secure plans. They prove nothing."""
