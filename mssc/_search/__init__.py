"""The default method: a population of local optima, bred on summaries and then on the points."""
