"""The threads and the clock of one call."""
