"""Lower bounds on the objective: finding the evidence, and checking it."""
