"""Thresholds that choose a path and never an answer. Tests change them to reach every path."""

tuning = Tuning(
    split_cycles=2e5,  # a smaller part of a pass does not repay waking a thread
    entries_per_point=4,  # room in the descent's working set
    working_set_trial=1.0,  # its head start over the table of gains, in fillings of that table
    shortlist=0,  # points on a cluster's short list in construction; 0 chooses by size
    rounded_centers=2048,  # from this k on, the nearest centre is sought among 16-bit copies
    byte_products=2**15,  # from this k times d on, it is sought among bytes, if the rows are wide
    tree_centers=128,  # per column. With more, size limits seek the cheapest centres in a tree
    kept_costs=2**22,  # under size limits, of the points that may move
)


def override(**settings):
    """Change some thresholds, and return all the earlier values."""
    global tuning
    cdef dict earlier = tuning
    tuning = {**earlier, **settings}
    return earlier
