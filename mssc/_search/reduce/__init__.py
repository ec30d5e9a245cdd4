"""The reducers. Each makes a smaller stand-in for the rows, whose centres suit them too."""
