cdef struct Tuning:
    double split_cycles
    Py_ssize_t entries_per_point
    double working_set_trial
    Py_ssize_t shortlist, rounded_centers, byte_products, tree_centers, kept_costs


cdef Tuning tuning
