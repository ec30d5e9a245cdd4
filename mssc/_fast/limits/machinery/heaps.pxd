# Binary heaps of keyed points, with the least key on top. Ties go to the lower index.

from ...machinery.selection cimport Keyed


cdef inline bint precedes(Keyed a, Keyed b) noexcept nogil:
    return (a.key < b.key) | ((a.key == b.key) & (a.index < b.index))


cdef inline void rise(Keyed* heap, Py_ssize_t place, Keyed item) noexcept nogil:
    while place and precedes(item, heap[(place - 1) // 2]):
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place] = item


cdef inline void sink(Keyed* heap, Py_ssize_t count, Keyed item) noexcept nogil:
    """Put an item in the place of the top."""
    cdef Py_ssize_t place = 0, child = 1
    while child < count:
        if child + 1 < count:
            child += precedes(heap[child + 1], heap[child])
        if not precedes(heap[child], item):
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = item
