"""The rules of assignment: every row to its nearest centre, or within limits on the sizes."""
