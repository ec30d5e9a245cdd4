/* The vector kernels, and the choice among instruction sets. simd_kernels.h has their bodies. */
#ifndef MSSC_SIMD_H
#define MSSC_SIMD_H

#include <Python.h>

/* A tile holds TILE points side by side: one row per dimension, then their inverse masses.
 * Each lane therefore adds its squares in the reference's order. A vacant lane lies at infinity.
 * A tile of boxes has a row of lower and a row of upper edges per dimension. */
#define TILE 8

/* The screen works in batches of up to this many points, and may write past `count` to fill one. */
#define SCREEN_BATCH 32

typedef struct {
    const double *rows, *origin;
    double scale;
    Py_ssize_t d, k;
    const float *centers; /* (centre - origin) * scale, k x d */
    float *batch;         /* scratch, d x SCREEN_BATCH */
    int *nearest;         /* out: the likely nearest centre */
    float *upper;         /* out: at least the scaled distance to it */
    float *lower;         /* out: at most the scaled distance to any other */
} Screening;

typedef struct {
    const char *name;
    /* Squared distances from x to every lane. Returns the least. */
    double (*distances)(const double *x, const double *tiles, Py_ssize_t d, Py_ssize_t n_tiles,
                        double *out);
    /* Theorem 3 for x and every lane, and infinity at `skip` unless it is negative. Returns the
     * least. */
    double (*merge_costs)(const double *x, double inverse_mass, const double *tiles, Py_ssize_t d,
                          Py_ssize_t n_tiles, Py_ssize_t skip, double *out);
    /* Lower bounds on merge_costs inside each box. Returns a bit per bound <= limit. */
    unsigned (*box_costs)(const double *x, double inverse_mass, const double *boxes, Py_ssize_t d,
                          double limit, double *out);
    double (*least)(const double *values, Py_ssize_t n_tiles);
    /* The first index of a value that is present. */
    Py_ssize_t (*find)(const double *values, double value);
    /* With o = x - anchor, adds weight * o to d sums and weight * o * o to the next d. */
    void (*add_offsets)(const double *x, const double *anchor, double weight, Py_ssize_t d,
                        double *sums);
    void (*screen)(const Screening *job, const Py_ssize_t *indices, Py_ssize_t count);
} Kernels;

#if defined(__GNUC__)
#define prefetch(address) __builtin_prefetch(address)
#define lowest_bit(bits) __builtin_ctzll(bits)
#else
#define prefetch(address) ((void)0)
static __inline int lowest_bit(unsigned long long bits) {
    int bit = 0;
    while (!(bits >> bit & 1)) bit++;
    return bit;
}
#endif

#endif
