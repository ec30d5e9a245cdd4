"""What every driver starts from and ends with: the checked problem, the history and the result."""
