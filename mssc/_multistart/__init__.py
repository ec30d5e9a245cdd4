"""The named methods: a start and an improvement, run many times."""
