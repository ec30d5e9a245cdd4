# Order statistics, without the mispredicted branches of a textbook quickselect.

from libc.string cimport memcpy, memmove


cdef struct Keyed:
    double key
    Py_ssize_t index


cdef inline Py_ssize_t gather_below(
    Keyed* items, Py_ssize_t start, Py_ssize_t stop, double pivot, bint or_equal
) noexcept nogil:
    cdef Py_ssize_t i, front = start
    cdef char[16] held  # copied whole: a load that spans two recent stores would stall
    cdef bint below
    for i in range(start, stop):
        below = items[i].key <= pivot if or_equal else items[i].key < pivot
        memcpy(held, &items[i], sizeof(Keyed))
        memmove(&items[i], &items[front], sizeof(Keyed))
        memcpy(&items[front], held, sizeof(Keyed))
        front += below
    return front


cdef inline void select_lowest(Keyed* items, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """Reorder the items so that no key before `rank` exceeds a key from `rank` on."""
    cdef Py_ssize_t front, start = 0, stop = count
    cdef size_t state = count
    cdef double a, b, c, pivot
    while start < rank < stop:
        # One of the three samples wanders, so that no regular pattern defeats the pivot.
        state = state * 1664525 + 1013904223
        a = items[start + <Py_ssize_t>((state >> 8) % <size_t>(stop - start))].key
        b, c = items[rank].key, items[(start + stop) // 2].key
        pivot = max(min(a, b), min(max(a, b), c))
        front = gather_below(items, start, stop, pivot, False)
        if rank <= front:
            stop = front
        elif front > start:
            start = front
        else:
            start = gather_below(items, start, stop, pivot, True)
