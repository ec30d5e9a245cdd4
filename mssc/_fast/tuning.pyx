"""Thresholds that choose a path and never an answer. Tests change them to reach every path."""

tuning = Tuning(
    split_cycles=1e6,  # a pass that is cheaper than this does not repay waking the threads
    leaf_tiles=0,  # tiles in a leaf of the merging tree; 0 chooses by dimension
    entries_per_point=3,  # room in the descent's working set
    local_centers=64,  # above this k, the working set is built from nearby centres only
    shortlist=0,  # points on a cluster's short list in construction; 0 chooses by size
)


def override(**settings):
    """Change some thresholds, and return all the earlier values."""
    global tuning
    cdef dict earlier = tuning
    tuning = {**earlier, **settings}
    return earlier
