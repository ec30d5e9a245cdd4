"""What every driver starts from and ends with: the problem, and the result with its labels."""
