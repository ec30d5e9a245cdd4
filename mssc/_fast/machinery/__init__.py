"""What only speed needs. Nothing here has a twin in the reference, or can change a result."""
