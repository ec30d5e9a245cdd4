cdef struct Tuning:
    double split_cycles
    Py_ssize_t leaf_tiles
    Py_ssize_t entries_per_point
    Py_ssize_t local_centers
    Py_ssize_t shortlist


cdef Tuning tuning
