cdef extern from "simd.h" nogil:
    enum:
        TILE
        SCREEN_BATCH

    ctypedef struct Screening:
        const double* rows
        const double* origin
        double scale
        Py_ssize_t d, k
        const float* centers
        float* batch
        int* nearest
        float* upper
        float* lower

    ctypedef struct Kernels:
        const char* name
        double (*distances)(
            const double*, const double*, Py_ssize_t, Py_ssize_t, double*
        ) noexcept nogil
        double (*merge_costs)(
            const double*, double, const double*, Py_ssize_t, Py_ssize_t, Py_ssize_t, double*
        ) noexcept nogil
        unsigned (*box_costs)(
            const double*, double, const double*, Py_ssize_t, double, double*
        ) noexcept nogil
        double (*least)(const double*, Py_ssize_t) noexcept nogil
        Py_ssize_t (*find)(const double*, double) noexcept nogil
        void (*add_offsets)(
            const double*, const double*, double, Py_ssize_t, double*
        ) noexcept nogil
        void (*screen)(const Screening*, const Py_ssize_t*, Py_ssize_t) noexcept nogil

    void prefetch(const void* address)
    int lowest_bit(unsigned long long bits)


cdef Kernels kernels


cdef inline Py_ssize_t tiles_for(Py_ssize_t count) noexcept nogil:
    return (count + TILE - 1) // TILE
