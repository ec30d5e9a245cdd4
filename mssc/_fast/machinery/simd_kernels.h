/* The bodies of the kernels in simd.h, for vectors of LANES doubles. See simd_targets.h. */

#define Doubles NAME(Doubles)
#define Floats NAME(Floats)
#define HalfFloats NAME(HalfFloats)
#define Ints NAME(Ints)
#define Longs NAME(Longs)
#if LANES == 1
#define LANES32 1
typedef double Doubles;
typedef float Floats, HalfFloats;
typedef int Ints;
#define LANE(vector, lane) (vector)
#define NARROW(vector) ((float)(vector))
#define TO_FLOATS(vector) ((float)(vector))
#define BELOW_MASK(a, b) (-((a) < (b)))
#define IF_EQUAL(a, b, yes, no) ((a) == (b) ? (yes) : (no))
#define WHERE(condition, yes, no) ((condition) ? (yes) : (no))
#else
#define LANES32 (2 * LANES)
typedef double Doubles __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef float Floats __attribute__((vector_size(8 * LANES), aligned(4), may_alias));
typedef float HalfFloats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int Ints __attribute__((vector_size(8 * LANES), aligned(4), may_alias));
typedef long long Longs __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define LANE(vector, lane) (vector)[lane]
#define NARROW(vector) __builtin_convertvector(vector, HalfFloats)
#define TO_FLOATS(vector) __builtin_convertvector(vector, Floats)
#define BELOW_MASK(a, b) ((a) < (b))
#define WHERE(condition, yes, no) ((Doubles)CHOOSE((Longs)(condition), (Longs)(yes), (Longs)(no)))
#endif
#define CHOOSE(mask, yes, no) (((mask) & (yes)) | (~(mask) & (no)))
#ifndef IF_EQUAL
#define IF_EQUAL(a, b, yes, no) ((Floats)CHOOSE((a) == (b), (Ints)(yes), (Ints)(no)))
#endif
#ifndef IF_BELOW
#define IF_BELOW(a, b, yes, no) CHOOSE(BELOW_MASK(a, b), yes, no)
#endif
#ifndef IF_NUMBER
#define IF_NUMBER(a, yes) WHERE((a) == (a), yes, SPREAD(Doubles, 0.0))
#endif
#ifndef ADD_TO
#define ADD_TO(sums, ints) ((sums) += (ints))
#endif
#ifndef ANY_NEGATIVE
#define ANY_NEGATIVE(a, b) (ABOVE_BITS32(SPREAD(Floats, 0.0f), LESSER32(a, b)) != 0)
#endif
#define AT(type, address) (*(type *)(address))
#define SPREAD(type, value) ((value) - (type){0})
#define PER_TILE (TILE / LANES)
/* Four independent sums hide the latency of an addition. */
#define TILES_AT_ONCE (LANES < 2 ? 1 : LANES / 2)

INLINE TARGET double NAME(least_lane)(Doubles values) {
    double least = LANE(values, 0);
    UNROLL for (int lane = 1; lane < LANES; lane++)
        least = LANE(values, lane) < least ? LANE(values, lane) : least;
    return least;
}

static TARGET double NAME(least)(const double *values, Py_ssize_t n_tiles) {
    Doubles least[PER_TILE];
    UNROLL for (int v = 0; v < PER_TILE; v++) least[v] = SPREAD(Doubles, HUGE_VAL);
    for (Py_ssize_t tile = 0; tile < n_tiles; tile++, values += TILE) {
        UNROLL for (int v = 0; v < PER_TILE; v++)
            least[v] = LESSER(least[v], AT(Doubles, values + v * LANES));
    }
    UNROLL for (int v = 1; v < PER_TILE; v++) least[0] = LESSER(least[0], least[v]);
    return NAME(least_lane)(least[0]);
}

static TARGET Py_ssize_t NAME(find)(const double *values, double value) {
    Doubles wanted = SPREAD(Doubles, value);
    for (Py_ssize_t start = 0;; start += TILE) {
        unsigned bits = 0;
        UNROLL for (int v = 0; v < PER_TILE; v++) {
            Doubles here = AT(Doubles, values + start + v * LANES);
            bits |= (AT_MOST_BITS(here, wanted) & AT_MOST_BITS(wanted, here)) << v * LANES;
        }
        if (bits) return start + lowest_bit(bits);
    }
}

static TARGET void NAME(add_offsets)(const double *x, const double *anchor, double weight,
                                     Py_ssize_t d, double *sums) {
    Py_ssize_t axis = 0;
    for (; axis + LANES <= d; axis += LANES) {
        Doubles offset = AT(Doubles, x + axis) - AT(Doubles, anchor + axis);
        AT(Doubles, sums + axis) += weight * offset;
        AT(Doubles, sums + d + axis) += weight * offset * offset;
    }
    UNROLL for (int lane = 1; lane < LANES && axis < d; lane++, axis++) {
        double offset = x[axis] - anchor[axis];
        sums[axis] += weight * offset;
        sums[d + axis] += weight * offset * offset;
    }
}

INLINE TARGET Doubles NAME(scan_group)(const double *x, double inverse_mass, const double *tiles,
                                       Py_ssize_t d, double *out, Doubles least, const int n_tiles,
                                       const int weighted) {
    const double *column[TILES_AT_ONCE * PER_TILE];
    Doubles sums[TILES_AT_ONCE * PER_TILE];
    UNROLL for (int v = 0; v < n_tiles * PER_TILE; v++) {
        column[v] = tiles + v / PER_TILE * (d + 1) * TILE + v % PER_TILE * LANES;
        Doubles delta = x[0] - AT(Doubles, column[v]);
        sums[v] = delta * delta;
    }
    for (Py_ssize_t axis = 1; axis < d; axis++) {
        UNROLL for (int v = 0; v < n_tiles * PER_TILE; v++) {
            Doubles delta = x[axis] - AT(Doubles, column[v] + axis * TILE);
            sums[v] += delta * delta;
        }
    }
    UNROLL for (int v = 0; v < n_tiles * PER_TILE; v++) {
        if (weighted) sums[v] /= inverse_mass + AT(Doubles, column[v] + d * TILE);
        AT(Doubles, out + v * LANES) = sums[v];
        least = LESSER(least, sums[v]);
    }
    return least;
}

INLINE TARGET double NAME(scan)(const double *x, double inverse_mass, const double *tiles,
                                Py_ssize_t d, Py_ssize_t n_tiles, double *out, const int weighted) {
    Doubles least = SPREAD(Doubles, HUGE_VAL);
    Py_ssize_t tile = 0;
    for (; tile + TILES_AT_ONCE <= n_tiles; tile += TILES_AT_ONCE)
        least = NAME(scan_group)(x, inverse_mass, tiles + tile * (d + 1) * TILE, d,
                                 out + tile * TILE, least, TILES_AT_ONCE, weighted);
    for (; tile < n_tiles; tile++)
        least = NAME(scan_group)(x, inverse_mass, tiles + tile * (d + 1) * TILE, d,
                                 out + tile * TILE, least, 1, weighted);
    return NAME(least_lane)(least);
}

static TARGET double NAME(distances)(const double *x, const double *tiles, Py_ssize_t d,
                                     Py_ssize_t n_tiles, double *out) {
    return NAME(scan)(x, 0.0, tiles, d, n_tiles, out, 0);
}

static TARGET double NAME(merge_costs)(const double *x, double inverse_mass, const double *tiles,
                                       Py_ssize_t d, Py_ssize_t n_tiles, Py_ssize_t skip,
                                       double *out) {
    double least = NAME(scan)(x, inverse_mass, tiles, d, n_tiles, out, 1);
    if (skip < 0) return least;
    out[skip] = HUGE_VAL;
    return NAME(least)(out, n_tiles);
}

/* The same operations as merge_costs on operands that are no larger. Rounding is monotone, so the
 * bound holds without padding. */
static TARGET unsigned NAME(box_costs)(const double *x, double inverse_mass, const double *boxes,
                                       Py_ssize_t d, double limit, double *out) {
    Doubles sums[PER_TILE], limits = SPREAD(Doubles, limit);
    unsigned bits = 0;
    UNROLL for (int v = 0; v < PER_TILE; v++) sums[v] = SPREAD(Doubles, 0.0);
    for (Py_ssize_t axis = 0; axis < d; axis++, boxes += 2 * TILE) {
        Doubles here = SPREAD(Doubles, x[axis]);
        UNROLL for (int v = 0; v < PER_TILE; v++) {
            Doubles clipped = LESSER(here, AT(Doubles, boxes + TILE + v * LANES));
            Doubles delta = here - GREATER(clipped, AT(Doubles, boxes + v * LANES));
            sums[v] += delta * delta;
        }
    }
    UNROLL for (int v = 0; v < PER_TILE; v++) {
        sums[v] /= inverse_mass + AT(Doubles, boxes + v * LANES);
        AT(Doubles, out + v * LANES) = sums[v];
        bits |= AT_MOST_BITS(sums[v], limits) << v * LANES;
    }
    return bits;
}

/* The screen puts points in the lanes, two float vectors at a time. */
#define Leaders NAME(Leaders)
typedef struct {
    Floats best[2], second[2];
    Ints index[2];
} Leaders;

INLINE TARGET void NAME(load_batch)(const Screening *job, const Py_ssize_t *indices,
                                    Py_ssize_t count) {
    const Py_ssize_t d = job->d;
    const double *origin = job->origin, scale = job->scale;
    float *batch = job->batch;
    for (int first = 0; first < 2 * LANES32; first += LANES) {
        const double *row[LANES];
        UNROLL for (int lane = 0; lane < LANES; lane++)
            row[lane] = job->rows + d * indices[first + lane < count ? first + lane : 0];
        for (Py_ssize_t axis = 0; axis < d; axis++) {
            Doubles values = {0};
            UNROLL for (int lane = 0; lane < LANES; lane++) LANE(values, lane) = row[lane][axis];
            AT(HalfFloats, batch + axis * 2 * LANES32 + first) =
                NARROW((values - origin[axis]) * scale);
        }
    }
}

INLINE TARGET void NAME(rank_centers)(const Screening *job, Py_ssize_t first, const int count,
                                      Leaders *leaders) {
    const Py_ssize_t d = job->d;
    const float *centers = job->centers + first * d;
    Floats sums[4][2];
    UNROLL for (int c = 0; c < count; c++) sums[c][0] = sums[c][1] = SPREAD(Floats, 0.0f);
    for (Py_ssize_t axis = 0; axis < d; axis++) {
        UNROLL for (int c = 0; c < count; c++) {
            UNROLL for (int v = 0; v < 2; v++) {
                Floats delta = AT(Floats, job->batch + (2 * axis + v) * LANES32) - centers[c * d + axis];
                sums[c][v] = FUSED(delta, delta, sums[c][v]);
            }
        }
    }
    UNROLL for (int c = 0; c < count; c++) {
        UNROLL for (int v = 0; v < 2; v++) {
            Ints leads = BELOW_MASK(sums[c][v], leaders->best[v]);
            leaders->index[v] = (leads & (int)(first + c)) | (~leads & leaders->index[v]);
            leaders->second[v] = LESSER32(leaders->second[v], GREATER32(leaders->best[v], sums[c][v]));
            leaders->best[v] = LESSER32(leaders->best[v], sums[c][v]);
        }
    }
}

/* With u = 2^-24, rounding x and c to float moves their distance r by at most u (|x| + |c|), which
 * is at most u (2 |x| + r). The sum and its root add a relative (d + 5) u / 2, and underflow at most
 * sqrt(d) 2^-63. Each pad is at least twice its term, which leaves room for the float64 sum's
 * rounding and for that of the bounds made from these values.
 * A centre that overflows is farther than the 1e36 that `second` starts from. */
static TARGET void NAME(screen)(const Screening *job, const Py_ssize_t *indices, Py_ssize_t count) {
    const float unit = 1.0f / (1 << 24), relative = (float)(job->d + 24) * unit;
    for (Py_ssize_t start = 0; start < count; start += 2 * LANES32) {
        Leaders leaders;
        Py_ssize_t center = 0;
        NAME(load_batch)(job, indices + start, count - start);
        UNROLL for (int v = 0; v < 2; v++) {
            leaders.best[v] = SPREAD(Floats, INFINITY);
            leaders.second[v] = SPREAD(Floats, 1e36f);
            leaders.index[v] = SPREAD(Ints, 0);
        }
        for (; center + 4 <= job->k; center += 4) NAME(rank_centers)(job, center, 4, &leaders);
        for (; center + 2 <= job->k; center += 2) NAME(rank_centers)(job, center, 2, &leaders);
        for (; center < job->k; center++) NAME(rank_centers)(job, center, 1, &leaders);
        UNROLL for (int v = 0; v < 2; v++) {
            Py_ssize_t at = start + v * LANES32;
            Floats norm = SPREAD(Floats, 0.0f);
            for (Py_ssize_t axis = 0; axis < job->d; axis++) {
                Floats value = AT(Floats, job->batch + (2 * axis + v) * LANES32);
                norm = FUSED(value, value, norm);
            }
            Floats absolute = ROOT32(norm) * (4 * unit) + 1e-15f;
            AT(Ints, job->nearest + at) = leaders.index[v];
            AT(Floats, job->upper + at) = ROOT32(leaders.best[v]) * (1 + relative) + absolute;
            AT(Floats, job->lower + at) = ROOT32(leaders.second[v]) * (1 - relative) - absolute;
        }
    }
}

#include "simd_small.h"
#include "simd_ceiling.h"
#include "simd_pricing.h"
#include "simd_sparse.h"
#include "simd_incomplete.h"
#include "simd_transport.h"
#include "simd_wide.h"
#include "simd_rounded.h"
#include "simd_restarts.h"

/* Writes the sum of the lanes of each of TILE vectors. */
INLINE TARGET void NAME(add_lanes)(const Ints *vectors, int *out) {
#if LANES >= 4
    __m256i eights[TILE], pairs[2];
    UNROLL for (int v = 0; v < TILE; v++) eights[v] = EIGHT_INTS(vectors[v]);
    UNROLL for (int half = 0; half < 2; half++) {
        const __m256i *four = eights + 4 * half;
        pairs[half] = _mm256_hadd_epi32(_mm256_hadd_epi32(four[0], four[1]), _mm256_hadd_epi32(four[2], four[3]));
    }
    _mm256_storeu_si256((__m256i *)out, _mm256_add_epi32(_mm256_permute2x128_si256(pairs[0], pairs[1], 0x20),
                                                         _mm256_permute2x128_si256(pairs[0], pairs[1], 0x31)));
#else
    UNROLL for (int v = 0; v < TILE; v++) {
        out[v] = 0;
        UNROLL for (int lane = 0; lane < LANES32; lane++) out[v] += LANE(vectors[v], lane);
    }
#endif
}

#define ALL_KERNELS(label, zero) { \
    label, NAME(distances), NAME(merge_costs), NAME(box_costs), \
    NAME(least), NAME(find), NAME(add_offsets), NAME(screen), \
    NAME(widen), NAME(widen_scaled), NAME(largest_size), NAME(are_within), \
    NAME(hash), NAME(lane_distance), NAME(toward), NAME(ordered_distances), \
    NAME(pack), NAME(dot_products), NAME(contenders), NAME(multiply), \
    NAME(small_distance), NAME(add_row), NAME(place_mean), NAME(find_near), NAME(find_cheapest), \
    NAME(whole_dot), NAME(round_row), NAME(round_center), NAME(add_rounded), NAME(find_keys), \
    NAME(find_below), NAME(run_starts), \
    NAME(sparse_distances), NAME(least_product), NAME(rank_rows), NAME(add_observed), \
    NAME(gain), NAME(moment), NAME(add_runs), NAME(dot), NAME(rotate), NAME(add_multiple), \
    NAME(classify), NAME(choose), NAME(costs), NAME(offer_moves), NAME(relax), \
    NAME(short_list), NAME(rescale), \
    BYTES(round_bytes), BYTES(add_bytes), BYTES(rank_bytes), BYTES(byte_costs), \
    BYTES(rank_candidates), BYTES(choose_bytes), zero, \
}

#define BYTES NAME
#include "simd_bytes.h"
static const Kernels NAME(kernels) = ALL_KERNELS(LABEL, BYTE_ZERO);
#undef ADD_QUADS
#undef BYTES

#ifdef DOT_LABEL
#undef TARGET
#define TARGET DOT_TARGET
#define ADD_QUADS DOT_QUADS
#define BYTES(name) NAME(name##_dot)
#include "simd_bytes.h"
static const Kernels NAME(dot_kernels) = ALL_KERNELS(DOT_LABEL, LANES > 2 ? 128 : BYTE_ZERO); /* ARM's are signed */
#endif

#undef ABOVE_BITS32
#undef ADD_QUADS
#undef ADD_TO
#undef ANY_NEGATIVE
#undef AT_MOST_BITS
#undef BELOW_MASK
#undef BYTES
#undef DOT_LABEL
#undef DOT_QUADS
#undef DOT_TARGET
#undef EIGHT_INTS
#undef EQUAL_BITS
#undef FOLD
#undef FUSED
#undef GREATER
#undef GREATER32
#undef IF_BELOW
#undef IF_EQUAL
#undef IF_NUMBER
#undef LABEL
#undef LANE
#undef LANES
#undef LANES32
#undef LEAST_INT
#undef LESSER
#undef LESSER32
#undef LESSER_INTS
#undef NAME
#undef NARROW
#undef PAIR_PRODUCTS
#undef ROOT32
#undef TARGET
#undef TO_FLOATS
#undef WHERE
#undef WIDEN
