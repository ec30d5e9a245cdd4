/* The vector kernels, and the choice among instruction sets. simd_kernels.h has their bodies. */
#ifndef MSSC_SIMD_H
#define MSSC_SIMD_H

#include <Python.h>
#include <stdint.h>

/* clang-cl has GCC's vectors, attributes and built-ins, but does not call itself GCC. */
#if defined(__GNUC__) || defined(__clang__)
#define HAVE_GNU_C 1
#endif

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

/* Wide rows are padded with zeros to a `width` that is a multiple of CHUNK. For their dot products,
 * float centres lie in panels of CHUNK, one column after another, and float rows in strips of STRIP,
 * one chunk of columns after another. */
#define CHUNK 16
#define STRIP 12
#define MINIMA 32
#define GROUP 64

/* One row against all centres, whose arrays can be read up to a multiple of GROUP. The lengths of
 * the padding are infinite. */
typedef struct {
    const float *dots, *norms; /* with each centre; the centres' squared lengths */
    const float *factors;      /* from a squared distance to a cost, at most 1 */
    float norm, error;         /* the row's squared length; the error, per squared lengths */
    Py_ssize_t k;
} Products;

/* Covers underflow in any sum of products, and in its product with a factor. */
#define PRODUCT_PAD 1e-30f

/* Small sets of points lie in bundles: one row of BUNDLE floats per dimension, then their squared
 * lengths, then their weights. The hubs of BUNDLE bundles lie likewise, and then their radii. */
#define BUNDLE 32

/* A cluster's record has these fields, and then its centre times -2, as hubs and radii are too.
 * STAY and JOIN are the factors from a squared distance to a cost, or with weights their slopes.
 * SIFT is minus the inverse of the least factor for joining. */
enum { OFFER_NORM, OFFER_STAY, OFFER_JOIN, OFFER_REACH, OFFER_SIFT, OFFER_FIELDS };

typedef struct {
    const float *centers;
    Py_ssize_t d, k;
    float stretch; /* at least the root of any factor, as a reach is of its inverse */
    int is_weighted;
} Offers;

/* Rounded rows are 16-bit numbers, which the kernels read two at a time. Their centres lie negated
 * in panels of CHUNK, one pair of columns after another. `k` is a multiple of CHUNK. */
#ifdef HAVE_GNU_C
typedef int __attribute__((may_alias)) RoundedRow;
#else
typedef int RoundedRow;
#endif

typedef struct {
    const int16_t *panels;
    const int *halves, *numbers; /* half the squared lengths; 0, 1, 2 and so on */
    const float *joins, *stays;  /* the factors for another's row, and for a member */
    Py_ssize_t k, pairs, stride; /* the pairs of columns that count, and from one row to the next */
    int mask;                    /* the bits of a key that hold a centre's number */
} RoundedJob;

/* Rows of signed bytes are read four at a time. A centre's bytes are unsigned, with a zero added:
 * BYTE_ZERO to seven bits, so that two products add up within 16 bits as AVX2 needs, or the kernels'
 * `widest_zero`. Each centre is kept twice: in panels of CHUNK, four columns after another four, and
 * as a row that 0 fills to a multiple of LINE. */
#define BYTE_ZERO 64
#define LINE 64
#define BYTE_BATCH (8 * STRIP) /* rows, which stay in the cache while all the centres pass them */

/* A vector is about `step` times some whole numbers, whose sum and sum of squares these are. */
typedef struct { double step, sum, squares, error; /* the squared length of the rest, in steps */ } Rounding;

typedef struct {
    float norm, step;
    int offset, label; /* what the centres' zero adds to a dot product, negated; a number, or -1 */
} ByteRow;

/* A cost is (row's norm + norms[j] - dot product * steps[j] * row's step) * factor. Its key is its
 * bits, of which those in `mask` give way to numbers[j]. Vacant places have an infinite norm. */
typedef struct {
    const uint8_t *panels, *rows;
    const float *norms, *steps, *joins, *stays;
    const int *numbers;
    Py_ssize_t n_panels, quads, stride, center_stride;
    int mask;
} ByteCenters;

/* One row against CHUNK listed centres. */
typedef struct {
    int dots[CHUNK];
    float norms[CHUNK], steps[CHUNK], factors[CHUNK];
} Measures;

/* Adding this and taking it away rounds a double to a whole number, and a tie to the even one. */
#define ROUNDER 6755399441055744.0

/* CHUNK starts on the same points. Each entry of the arrays that are not const is CHUNK values. */
typedef struct {
    const double *rows, *weights;
    Py_ssize_t n, d, k;
    double floor, hysteresis; /* half the least weight; the discount of a point's own cluster */
    int max_epochs;
    double *draws;                       /* one per seed */
    double *labels, *sq_dists, *ends;        /* scratch, for each point */
    double *means, *masses, *objectives; /* out */
} Starts;

typedef struct {
    const double *offsets;
    const Py_ssize_t *slots; /* for each offset, its row of the centres' table */
    Py_ssize_t count;
    double norm;
} SparseRow;

/* The table has a column per cluster, and is `width` wide: a multiple of TILE. A vacant column is
 * zero, and its norm infinite. */
typedef struct {
    const double *table, *norms, *scales;
    Py_ssize_t width;
} SparseCenters;

/* Rows with NaN for a missing value, and k x d centres. Without `slopes` a cost is the squared
 * distance, and no label, weight or mass is read. The outputs have a place for each row. */
typedef struct {
    const double *rows, *weights;
    const int *labels;
    const double *centers, *slopes, *least_masses;
    double lightest;
    Py_ssize_t d, k;
    int is_sure;
    int *targets, *rivals; /* out: the cheapest cluster, and the next */
    double *least_costs, *leads;  /* out: the least cost, and how much less its root is than the next */
} IncompleteJob;

/* The sums of a cluster of such rows. Each field is a row with a place for each column. */
enum { COLUMN_ANCHOR, COLUMN_SIZE, COLUMN_MASS, COLUMN_PEAK, COLUMN_SUM, COLUMN_SQUARES, COLUMN_FIELDS };

/* For prices, points lie in runs: one row of RUN doubles per dimension, then their weights, which
 * are zero in a vacant place. */
#define RUN 16

typedef struct {
    const double *values, *prices;
    Py_ssize_t d;
} Runs;

/* A box in the check of a proof, which has at most BOX_AXES dimensions. */
#define BOX_AXES 16

typedef struct {
    const double *rows, *weights, *prices;
    Py_ssize_t n, d;
    double low[BOX_AXES], high[BOX_AXES];
    double in_the_middle; /* out: what the remaining points gain at the box's centre */
} Box;

/* A quadratic has these fields, and then BOX_AXES moments. */
enum { QUADRATIC_MASS, QUADRATIC_CONSTANT, QUADRATIC_SIZE, QUADRATIC_ROUNDINGS, QUADRATIC_MOMENTS };

/* What each row of a point costs in each cluster, under size limits. `width` is k, rounded up to a
 * multiple of TILE. The arrays from `homes` on have room for a multiple of 2 TILE points. */
typedef struct {
    const double *rows, *weights;
    const double *centers, *tiles, *prices;
    Py_ssize_t d, k, width;
    double correction;
    /* A point's cost in its home cluster rises by `correction` times its share of that mass. */
    const double *homes, *mass_shares;
    int *choices;            /* out: where the reduced cost (cost plus price) is least */
    double *least, *seconds; /* out: that reduced cost, and the next one */
    /* Sparse points have these in place of `rows` and `tiles`. For dense ones, `starts` is null. */
    const Py_ssize_t *starts, *slots;
    const double *offsets, *norms;
    SparseCenters sparse;
} TransportJob;

/* Dijkstra's labels for the clusters. One that has been reached has an infinite price. */
typedef struct {
    double *lengths, *before;
    const double *prices;
    Py_ssize_t width;
} Paths;

/* The most clusters on a point's short list. */
#define LISTED (2 * TILE)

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

    /* Converts d floats. */
    void (*widen)(const float *x, Py_ssize_t d, double *out);
    /* The same, divided by scales[0], which is a float's value, and then times scales[1]. */
    void (*widen_scaled)(const float *x, Py_ssize_t d, const double *scales, double *out);
    float (*largest_size)(const float *x, Py_ssize_t d);
    /* Whether no value is NaN, or larger in size than the limit. */
    int (*are_within)(const double *x, Py_ssize_t d, double limit);
    /* The sum in the reference's hash of a row. */
    uint64_t (*hash)(const double *x, const uint64_t *keys, Py_ssize_t d);
    /* The reference's lane_distance. */
    double (*lane_distance)(const double *a, const double *b, Py_ssize_t width);
    /* x += (target - x) * fraction */
    void (*toward)(double *x, const double *target, double fraction, Py_ssize_t width);
    /* Squared distances, summed in the columns' order, of TILE pairs. Their width is a multiple of
     * four. */
    void (*ordered_distances)(const double *const *rows, const double *const *centers,
                              Py_ssize_t width, double *out);
    /* Writes (x - origin) * scale as chunks that lie `stride` apart. Returns its squared length. */
    float (*pack)(const void *x, int is_single, const double *origin, double scale,
                  Py_ssize_t width, float *out, Py_ssize_t stride);
    /* The dot products of all rows with all centres, with a row's side by side. */
    void (*dot_products)(const float *strips, Py_ssize_t n_strips, const float *panels,
                         Py_ssize_t n_panels, Py_ssize_t width, float *out);
    /* Lists the centres that may be among the `count` cheapest, and returns their number. */
    Py_ssize_t (*contenders)(const Products *row, int count, int *out);
    /* out = rows @ matrix for four adjacent rows, and a multiple of CHUNK columns in the matrix. */
    void (*multiply)(const double *rows, Py_ssize_t width, const double *matrix, Py_ssize_t columns,
                     double *out);

    /* Rows of small sets are padded with zeros to a multiple of TILE, and sums use TILE lanes. */
    double (*small_distance)(const double *a, const double *b, Py_ssize_t width);
    /* Adds weight * (x - anchor) to the sums, and returns the small_distance. */
    double (*add_row)(const double *x, const double *anchor, double weight, Py_ssize_t width,
                      double *sums);
    /* Writes a cluster's mean, and returns how much less error it leaves than the anchor. */
    double (*place_mean)(const double *anchor, const double *sums, double mass, Py_ssize_t width,
                         double *mean);
    /* Sets bit j % 32 of near[j / 32][b] if cluster j may be the cheapest for a point of bundle b.
     * `distances` is scratch for k x BUNDLE floats. */
    void (*find_near)(const Offers *job, const float *hubs, float *distances, int *near);
    /* Writes the likely cheapest of the listed clusters for each point of a bundle. Returns a low
     * bit for each point whose label is another, and a high bit for each that is in doubt.
     * `marks` is k zeros, and then scratch for k + 2 BUNDLE more. It is null if the labels are unset. */
    uint64_t (*find_cheapest)(const Offers *job, const float *bundle, const int *labels,
                              const int *listed, Py_ssize_t count, int *marks, int *cheapest);

    int (*whole_dot)(const int16_t *a, const int16_t *b, Py_ssize_t d);
    /* Rounds (x - origin) * scale. */
    void (*round_row)(const double *x, const double *origin, double scale, Py_ssize_t d,
                      int16_t *out);
    /* Rounds where a centre is heading, clipped to +-limit. Returns that point's squared length. */
    double (*round_center)(const double *center, const double *previous, double momentum,
                          double limit, Py_ssize_t width, int16_t *out);
    /* sums += weight * x, for a multiple of TILE values. */
    void (*add_rounded)(double *sums, double weight, const int16_t *x, Py_ssize_t width);
    /* Writes the reference's least key for each row, and may go on to a multiple of STRIP rows.
     * `factors` is scratch for STRIP x k floats. */
    void (*find_keys)(const RoundedJob *job, const RoundedRow *rows, const int *halves,
                      const int *labels, Py_ssize_t count, float *factors, int *keys);
    /* A value is a centre's half, less its dot product with a row. Writes each row's CHUNK values
     * for one panel, lists the rows that have one below their limit, and returns their number. It
     * may go on to a multiple of STRIP rows. */
    Py_ssize_t (*find_below)(const int16_t *panel, const int *halves, Py_ssize_t pairs,
                             const RoundedRow *rows, const int *limits, Py_ssize_t count, int *hits,
                             int *values);

    /* Seeds and improves the starts. A check only takes fresh means and makes one epoch, and returns
     * whether a point has moved. */
    int (*run_starts)(const Starts *job, int is_check);

    /* out[j] = (the row's norm + norms[j]) - (row . column j) * scales[j] */
    void (*sparse_distances)(const SparseRow *row, const SparseCenters *centers, double *out);
    double (*least_product)(const double *values, const double *factors, Py_ssize_t width);

    /* Ranks the clusters for some rows. `batch` takes 2 TILE x d doubles. */
    void (*rank_rows)(const IncompleteJob *job, const Py_ssize_t *indices, Py_ssize_t count, double *batch);
    /* Adds a row to a cluster's columns, which are `width` apart, and reads x as far. Returns whether
     * one of the d masses has fallen under that share of its peak. */
    int (*add_observed)(const double *x, double weight, Py_ssize_t d, Py_ssize_t width, double share,
                        double *columns);

    /* The reference's gain over the listed runs, whose slopes it writes one after another. */
    double (*gain)(const Runs *runs, const int *listed, Py_ssize_t count, const double *center,
                   double softness, double *slopes);
    /* The sum of slope * (coordinate - origin), or of the slopes if the axis is negative. */
    double (*moment)(const Runs *runs, const int *listed, Py_ssize_t count, const double *slopes,
                     Py_ssize_t axis, double origin);
    /* Adds a multiple of the slopes to their points' sums. */
    void (*add_runs)(double *sums, const int *listed, Py_ssize_t count, double factor,
                     const double *slopes);
    /* These three take a multiple of TILE values. */
    double (*dot)(const double *a, const double *b, Py_ssize_t width);
    void (*rotate)(double *a, double *b, double cosine, double sine, Py_ssize_t width);
    void (*add_multiple)(double *x, double factor, const double *y, Py_ssize_t width);
    /* Adds the doubtful points to `sure` or `chords`. Lists the latter after them, and counts them. */
    Py_ssize_t (*classify)(Box *box, Py_ssize_t *doubtful, Py_ssize_t count, double *sure,
                           double *chords);

    /* Writes the choices of some points. `batch` takes 2 TILE x d doubles. */
    void (*choose)(const TransportJob *job, Py_ssize_t start, Py_ssize_t stop, double *batch);
    /* Writes a point's cost in every cluster. */
    void (*costs)(const TransportJob *job, Py_ssize_t i, double *out);
    /* Lowers a cluster's bounds, which its cheapest moves and their points follow in memory. Ties go
     * to the lower point. */
    void (*offer_moves)(const double *costs, double own, Py_ssize_t i, Py_ssize_t width,
                        double *bounds);
    /* Shortens the paths by a node's moves, and returns the nearest cluster that waits. */
    Py_ssize_t (*relax)(const Paths *paths, const double *moves, Py_ssize_t from, double length,
                        double base);
    /* Lists up to LISTED clusters in their order, and returns their number. They are all those whose
     * cost plus price is below `floor`, which it chooses. There must be room for one more. */
    int (*short_list)(const double *costs, const double *prices, Py_ssize_t width, int *listed, double *floor);
    /* out = values * factor - offset, for a multiple of TILE values */
    void (*rescale)(const float *values, double factor, double offset, Py_ssize_t width, double *out);

    /* Rounds x - origin so that the largest size becomes `limit`. It overwrites x, whose width is a
     * multiple of CHUNK. */
    Rounding (*round_bytes)(double *x, const double *origin, double limit, Py_ssize_t width, int8_t *out);
    /* sums += weight * x */
    void (*add_bytes)(double *sums, double weight, const int8_t *x, Py_ssize_t width);
    /* Writes CHUNK keys for each row: the least in each lane of the panels, and then, unless
     * `seconds` is null, the next. It may go on to a multiple of STRIP rows. */
    void (*rank_bytes)(const ByteCenters *centers, const int8_t *rows, const ByteRow *details,
                       Py_ssize_t count, int *keys, int *seconds);
    /* Writes each row's cost for every centre of the panels. It may go on to a multiple of STRIP rows,
     * unless there is only one. A row of `out` has room for an odd number of panels, so that the rows
     * do not compete for the same lines of the cache. */
    void (*byte_costs)(const ByteCenters *centers, const int8_t *rows, const ByteRow *details,
                       Py_ssize_t count, float *out);
    /* Writes the keys of CHUNK listed centres for one row, which is read up to their stride. */
    void (*rank_candidates)(const ByteCenters *centers, const int8_t *row, const ByteRow *details,
                        const int *listed, int *keys);
    /* Writes the least key of each of up to BYTE_BATCH rows. With `renews` it ranks all the centres, and
     * lists CHUNK candidates for each row unless that list is null. Otherwise it ranks those. */
    void (*choose_bytes)(const ByteCenters *centers, const int8_t *rows, const ByteRow *details,
                         Py_ssize_t count, int renews, uint16_t *candidates, int *out);
    int widest_zero;
} Kernels;

#ifdef HAVE_GNU_C
/* Without the empty asm, GCC drops every call of a function that does nothing but prefetch. */
#define prefetch(address) do { __builtin_prefetch(address); __asm__ volatile(""); } while (0)
#define prefetch_far(address) do { __builtin_prefetch(address, 0, 2); __asm__ volatile(""); } while (0)
#define lowest_bit(bits) __builtin_ctzll(bits)
#else
#define prefetch(address) ((void)0)
#define prefetch_far(address) ((void)0)
static __inline int lowest_bit(unsigned long long bits) {
    int bit = 0;
    while (!(bits >> bit & 1)) bit++;
    return bit;
}
#endif

#endif
