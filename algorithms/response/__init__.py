"""The steady response to a periodic force, near one mode."""
