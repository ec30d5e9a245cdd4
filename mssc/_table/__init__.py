"""An analyst's table, with its categories and places, and the way from it to rows of numbers."""
