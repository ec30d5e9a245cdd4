"""What all drivers share: checks of the input, the problem, the result, threads and engines."""
