"""The optimisers: passes over all the centres, sweeps over a few, and alternation under limits."""
