"""The rules of assignment: each row to its nearest centre, or within limits on the sizes."""
