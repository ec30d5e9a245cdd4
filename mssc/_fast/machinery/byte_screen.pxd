from ..base.points cimport Rows


cdef tuple screen_bytes(Rows points, centers, bint needs_distances, runtime)
