from libc.stdint cimport int8_t, int16_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy


cdef extern from "simd.h" nogil:
    enum:
        TILE
        SCREEN_BATCH
        CHUNK
        STRIP
        GROUP
        LINE
        BYTE_ZERO
        BYTE_BATCH
        LISTED
        BUNDLE
        RUN
        BOX_AXES
        MASS "QUADRATIC_MASS"
        CONSTANT "QUADRATIC_CONSTANT"
        SIZE "QUADRATIC_SIZE"
        ROUNDINGS "QUADRATIC_ROUNDINGS"
        MOMENTS "QUADRATIC_MOMENTS"
        OFFER_NORM
        OFFER_STAY
        OFFER_JOIN
        OFFER_REACH
        OFFER_SIFT
        OFFER_FIELDS

    const float PRODUCT_PAD

    ctypedef struct Products:
        const float* dots
        const float* norms
        const float* factors
        float norm, error
        Py_ssize_t k

    ctypedef struct Rounding:
        double step, sum, squares, error

    ctypedef struct ByteRow:
        float norm, step
        int offset, label

    ctypedef struct ByteCenters:
        const uint8_t* panels
        const uint8_t* rows
        const float* norms
        const float* steps
        const float* joins
        const float* stays
        const int* numbers
        Py_ssize_t n_panels, quads, stride, center_stride
        int mask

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

    ctypedef struct Offers:
        const float* centers
        Py_ssize_t d, k
        float stretch
        bint is_weighted

    ctypedef int RoundedRow

    ctypedef struct RoundedJob:
        const int16_t* panels
        const int* halves
        const int* numbers
        const float* joins
        const float* stays
        Py_ssize_t k, pairs, stride
        int mask

    ctypedef struct SparseRow:
        const double* offsets
        const Py_ssize_t* slots
        Py_ssize_t count
        double norm

    ctypedef struct SparseCenters:
        const double* table
        const double* norms
        const double* scales
        Py_ssize_t width

    ctypedef struct IncompleteJob:
        const double* rows
        const double* weights
        const int* labels
        const double* centers
        const double* slopes
        const double* least_masses
        double lightest
        Py_ssize_t d, k
        bint is_sure
        int* targets
        int* rivals
        double* least_costs
        double* leads

    enum:
        COLUMN_ANCHOR, COLUMN_SIZE, COLUMN_MASS, COLUMN_SUM, COLUMN_SQUARES, COLUMN_FIELDS

    ctypedef struct Runs:
        const double* values
        const double* prices
        Py_ssize_t d

    ctypedef struct Box:
        const double* rows
        const double* weights
        const double* prices
        Py_ssize_t n, d
        double low[BOX_AXES]
        double high[BOX_AXES]
        double in_the_middle

    ctypedef struct TransportJob:
        const double* rows
        const double* weights
        const double* centers
        const double* tiles
        const double* prices
        Py_ssize_t d, k, width
        double correction
        const double* homes
        const double* mass_shares
        int* choices
        double* least
        double* seconds
        const Py_ssize_t* starts
        const Py_ssize_t* slots
        const double* offsets
        const double* norms
        SparseCenters sparse

    ctypedef struct Starts:
        const double* rows
        const double* weights
        Py_ssize_t n, d, k
        double floor, hysteresis
        int max_epochs
        double* draws
        double* labels
        double* sq_dists
        double* ends
        double* means
        double* masses
        double* objectives

    ctypedef struct Paths:
        double* lengths
        double* before
        const double* prices
        Py_ssize_t width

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
        void (*widen)(const float*, Py_ssize_t, double*) noexcept nogil
        void (*widen_scaled)(const float*, Py_ssize_t, const double*, double*) noexcept nogil
        float (*largest_size)(const float*, Py_ssize_t) noexcept nogil
        bint (*are_within)(const double*, Py_ssize_t, double) noexcept nogil
        uint64_t (*hash)(const double*, const uint64_t*, Py_ssize_t) noexcept nogil
        double (*lane_distance)(const double*, const double*, Py_ssize_t) noexcept nogil
        void (*toward)(double*, const double*, double, Py_ssize_t) noexcept nogil
        void (*ordered_distances)(
            const double**, const double**, Py_ssize_t, double*
        ) noexcept nogil
        float (*pack)(
            const void*, bint, const double*, double, Py_ssize_t, float*, Py_ssize_t
        ) noexcept nogil
        void (*dot_products)(
            const float*, Py_ssize_t, const float*, Py_ssize_t, Py_ssize_t, float*
        ) noexcept nogil
        Py_ssize_t (*contenders)(const Products*, int, int*) noexcept nogil
        void (*multiply)(
            const double*, Py_ssize_t, const double*, Py_ssize_t, double*
        ) noexcept nogil
        double (*small_distance)(const double*, const double*, Py_ssize_t) noexcept nogil
        double (*add_row)(const double*, const double*, double, Py_ssize_t, double*) noexcept nogil
        double (*place_mean)(
            const double*, const double*, double, Py_ssize_t, double*
        ) noexcept nogil
        void (*find_near)(const Offers*, const float*, float*, int*) noexcept nogil
        uint64_t (*find_cheapest)(
            const Offers*, const float*, const int*, const int*, Py_ssize_t, int*, int*
        ) noexcept nogil
        int (*whole_dot)(const int16_t*, const int16_t*, Py_ssize_t) noexcept nogil
        void (*round_row)(const double*, const double*, double, Py_ssize_t, int16_t*) noexcept nogil
        double (*round_center)(
            const double*, const double*, double, double, Py_ssize_t, int16_t*
        ) noexcept nogil
        void (*add_rounded)(double*, double, const int16_t*, Py_ssize_t) noexcept nogil
        Rounding (*round_bytes)(double*, const double*, double, Py_ssize_t, int8_t*) noexcept nogil
        void (*add_bytes)(double*, double, const int8_t*, Py_ssize_t) noexcept nogil
        void (*rank_bytes)(
            const ByteCenters*, const int8_t*, const ByteRow*, Py_ssize_t, int*, int*
        ) noexcept nogil
        void (*byte_costs)(
            const ByteCenters*, const int8_t*, const ByteRow*, Py_ssize_t, float*
        ) noexcept nogil
        void (*rank_candidates)(
            const ByteCenters*, const int8_t*, const ByteRow*, const int*, int*
        ) noexcept nogil
        void (*choose_bytes)(
            const ByteCenters*, const int8_t*, const ByteRow*, Py_ssize_t, bint, uint16_t*, int*
        ) noexcept nogil
        int widest_zero
        void (*find_keys)(
            const RoundedJob*, const RoundedRow*, const int*, const int*, Py_ssize_t, float*, int*
        ) noexcept nogil
        Py_ssize_t (*find_below)(
            const int16_t*, const int*, Py_ssize_t, const RoundedRow*, const int*, Py_ssize_t,
            int*, int*,
        ) noexcept nogil
        bint (*run_starts)(const Starts*, bint) noexcept nogil
        void (*sparse_distances)(const SparseRow*, const SparseCenters*, double*) noexcept nogil
        double (*least_product)(const double*, const double*, Py_ssize_t) noexcept nogil
        void (*rank_rows)(
            const IncompleteJob*, const Py_ssize_t*, Py_ssize_t, double*
        ) noexcept nogil
        bint (*add_observed)(
            const double*, double, Py_ssize_t, Py_ssize_t, double, double*
        ) noexcept nogil
        double (*gain)(
            const Runs*, const int*, Py_ssize_t, const double*, double, double*
        ) noexcept nogil
        double (*moment)(
            const Runs*, const int*, Py_ssize_t, const double*, Py_ssize_t, double
        ) noexcept nogil
        void (*add_runs)(double*, const int*, Py_ssize_t, double, const double*) noexcept nogil
        double (*dot)(const double*, const double*, Py_ssize_t) noexcept nogil
        void (*rotate)(double*, double*, double, double, Py_ssize_t) noexcept nogil
        void (*add_multiple)(double*, double, const double*, Py_ssize_t) noexcept nogil
        Py_ssize_t (*classify)(Box*, Py_ssize_t*, Py_ssize_t, double*, double*) noexcept nogil
        void (*choose)(const TransportJob*, Py_ssize_t, Py_ssize_t, double*) noexcept nogil
        void (*costs)(const TransportJob*, Py_ssize_t, double*) noexcept nogil
        void (*offer_moves)(const double*, double, Py_ssize_t, Py_ssize_t, double*) noexcept nogil
        Py_ssize_t (*relax)(const Paths*, const double*, Py_ssize_t, double, double) noexcept nogil
        int (*short_list)(const double*, const double*, Py_ssize_t, int*, double*) noexcept nogil
        void (*rescale)(const float*, double, double, Py_ssize_t, double*) noexcept nogil

    void prefetch(const void* address)
    void prefetch_far(const void* address)
    int lowest_bit(unsigned long long bits)


cdef Kernels kernels


cdef inline Py_ssize_t tiles_for(Py_ssize_t count) noexcept nogil:
    return (count + TILE - 1) // TILE


cdef inline Py_ssize_t round_up(Py_ssize_t count, Py_ssize_t step) noexcept nogil:
    return (count + step - 1) // step * step


cdef inline int mask_for(Py_ssize_t k) noexcept nogil:
    """Return the bits of a key that hold the number of one of k centres."""
    cdef int mask = 0
    while mask < k - 1:
        mask += mask + 1
    return mask


cdef inline float as_float(int bits) noexcept nogil:
    cdef float value
    memcpy(&value, &bits, sizeof(float))
    return value


cdef inline int as_bits(float value) noexcept nogil:
    cdef int bits
    memcpy(&bits, &value, sizeof(float))
    return bits
