/* The kernels for rows of bytes. simd_kernels.h includes this twice: the second time is for the
 * processors that multiply and add four bytes in one instruction. BYTES names each copy. */

/* The sums of a tile of rows and panels fill the registers. */
#define BYTE_ROWS (LANES == 1 ? 1 : LANES == 8 ? STRIP : LANES == 4 ? 4 : 2)
#define BYTE_PANELS (LANES == 8 ? 2 : 1)

static TARGET Rounding BYTES(round_bytes)(double *__restrict x, const double *origin, double limit,
                                          Py_ssize_t width, int8_t *__restrict out) {
    const Doubles zeros = SPREAD(Doubles, 0.0);
    Doubles low = zeros, high = zeros, sum = zeros, squares = zeros, error = zeros;
    for (Py_ssize_t at = 0; at < width; at += LANES) {
        const Doubles value = AT(Doubles, x + at) - AT(Doubles, origin + at);
        AT(Doubles, x + at) = value, low = LESSER(value, low), high = GREATER(value, high);
    }
    const double size = -NAME(least_lane)(LESSER(LESSER(low, -high), SPREAD(Doubles, -1e-200)));
    const double factor = limit / size;
    for (Py_ssize_t at = 0; at < width; at += LANES) {
        const Doubles value = AT(Doubles, x + at) * factor, whole = value + ROUNDER - ROUNDER;
        sum += whole, squares += whole * whole, error += (value - whole) * (value - whole);
        AT(Doubles, x + at) = whole;
    }
    const Rounding rounding = {size / limit, FOLD(sum), FOLD(squares), FOLD(error)};
    if (rounding.error == rounding.error) /* NaN is no whole number */
        for (Py_ssize_t at = 0; at < width; at++) out[at] = (int8_t)(int)x[at];
    return rounding;
}

static TARGET void BYTES(add_bytes)(double *__restrict sums, double weight,
                                    const int8_t *__restrict x, Py_ssize_t width) {
    for (Py_ssize_t at = 0; at < width; at++) sums[at] += weight * x[at];
}

INLINE TARGET Floats BYTES(costs_of)(const ByteRow *row, Ints dots, Floats norms, Floats steps, Floats factors) {
    return (norms + row->norm - TO_FLOATS(dots) * steps * row->step) * factors;
}

INLINE TARGET Ints BYTES(keys_of)(const ByteRow *row, Ints dots, Floats norms, Floats steps,
                                  Floats factors, Ints numbers, int mask) {
    union { Floats cost; Ints bits; } key;
    key.cost = BYTES(costs_of)(row, dots, norms, steps, factors);
    return (key.bits & ~mask) | numbers;
}

INLINE TARGET void BYTES(multiply_tile)(const ByteCenters *job, Py_ssize_t panel, const int8_t *rows,
                                        const ByteRow *details, Ints sums[][BYTE_PANELS * PER_PANEL],
                                        const int n_rows, const int n_panels) {
    const Py_ssize_t quads = job->quads, stride = job->stride;
    const uint8_t *centers = job->panels + panel * quads * LINE;
    UNROLL for (int row = 0; row < n_rows; row++) {
        UNROLL for (int v = 0; v < n_panels * PER_PANEL; v++) sums[row][v] = SPREAD(Ints, details[row].offset);
    }
    /* The first tile of panels loads the next rows, which are as many bytes as it has words. */
    const Py_ssize_t ahead = panel ? 0 : 4 * BYTE_ROWS;
    const int8_t *upcoming = rows + 2 * STRIP * stride;
    Py_ssize_t left = quads;
    ROLLED do {
        Ints columns[BYTE_PANELS * PER_PANEL];
        UNROLL for (int v = 0; v < n_panels * PER_PANEL; v++)
            columns[v] = AT(Ints, centers + v / PER_PANEL * quads * LINE + v % PER_PANEL * sizeof(Ints));
        UNROLL for (int row = 0; row < n_rows; row++) {
            const Ints values = SPREAD(Ints, AT(RoundedRow, rows + row * stride));
            UNROLL for (int v = 0; v < n_panels * PER_PANEL; v++) ADD_QUADS(sums[row][v], columns[v], values);
        }
        prefetch(upcoming);
        centers += LINE, rows += 4, upcoming += ahead;
    } while (--left);
}

INLINE TARGET void BYTES(rank_tile)(const ByteCenters *job, Py_ssize_t panel, const int8_t *rows,
                                    const ByteRow *details, int *keys, int *seconds,
                                    const int n_panels) {
    Ints sums[BYTE_ROWS][BYTE_PANELS * PER_PANEL];
    BYTES(multiply_tile)(job, panel, rows, details, sums, BYTE_ROWS, n_panels);
    UNROLL for (int row = 0; row < BYTE_ROWS; row++) {
        UNROLL for (int v = 0; v < n_panels * PER_PANEL; v++) {
            const Py_ssize_t j = panel * CHUNK + v * LANES32, lane = row * CHUNK + v % PER_PANEL * LANES32;
            const Ints numbers = AT(Ints, job->numbers + j), least = AT(Ints, keys + lane);
            Floats factors = AT(Floats, job->joins + j);
            if (!seconds)
                factors = IF_EQUAL(numbers, SPREAD(Ints, details[row].label), AT(Floats, job->stays + j), factors);
            const Ints key = BYTES(keys_of)(details + row, sums[row][v], AT(Floats, job->norms + j),
                                            AT(Floats, job->steps + j), factors, numbers, job->mask);
            const Ints lesser = LESSER_INTS(least, key);
            AT(Ints, keys + lane) = lesser;
            if (seconds) AT(Ints, seconds + lane) = LESSER_INTS(AT(Ints, seconds + lane), lesser ^ least ^ key);
        }
    }
}

/* The panels of a tile stay in the first-level cache while all the rows pass them. */
INLINE TARGET void BYTES(rank_panels)(const ByteCenters *job, Py_ssize_t panel, const int8_t *rows,
                                      const ByteRow *details, Py_ssize_t count, int *keys, int *seconds,
                                      const int n_panels) {
    for (Py_ssize_t i = 0; i < count; i += BYTE_ROWS) {
        const int8_t *first = rows + i * job->stride;
        if (seconds) BYTES(rank_tile)(job, panel, first, details + i, keys + i * CHUNK, seconds + i * CHUNK, n_panels);
        else BYTES(rank_tile)(job, panel, first, details + i, keys + i * CHUNK, NULL, n_panels);
    }
}

static TARGET void BYTES(rank_bytes)(const ByteCenters *given, const int8_t *rows, const ByteRow *details,
                                     Py_ssize_t count, int *keys, int *seconds) {
    const ByteCenters job = *given;
    Py_ssize_t panel = 0;
    for (Py_ssize_t at = 0; at < count * CHUNK; at++) keys[at] = INT32_MAX;
    if (seconds) memcpy(seconds, keys, count * CHUNK * sizeof(int));
    for (; panel + BYTE_PANELS <= job.n_panels; panel += BYTE_PANELS)
        BYTES(rank_panels)(&job, panel, rows, details, count, keys, seconds, BYTE_PANELS);
    if (BYTE_PANELS > 1 && panel < job.n_panels)
        BYTES(rank_panels)(&job, panel, rows, details, count, keys, seconds, 1);
}

INLINE TARGET void BYTES(cost_panels)(const ByteCenters *job, Py_ssize_t panel, const int8_t *rows,
                                      const ByteRow *details, Py_ssize_t count, float *out,
                                      const int n_rows, const int n_panels) {
    for (Py_ssize_t i = 0; i < count; i += n_rows) {
        Ints sums[BYTE_ROWS][BYTE_PANELS * PER_PANEL];
        BYTES(multiply_tile)(job, panel, rows + i * job->stride, details + i, sums, n_rows, n_panels);
        UNROLL for (int row = 0; row < n_rows; row++) {
            UNROLL for (int v = 0; v < n_panels * PER_PANEL; v++) {
                const Py_ssize_t j = panel * CHUNK + v * LANES32;
                AT(Floats, out + (i + row) * (job->n_panels | 1) * CHUNK + j) =
                    BYTES(costs_of)(details + i + row, sums[row][v], AT(Floats, job->norms + j),
                                    AT(Floats, job->steps + j), AT(Floats, job->joins + j));
            }
        }
    }
}

static TARGET void BYTES(byte_costs)(const ByteCenters *given, const int8_t *rows, const ByteRow *details,
                                     Py_ssize_t count, float *out) {
    const ByteCenters job = *given;
    Py_ssize_t panel = 0;
    for (; panel + BYTE_PANELS <= job.n_panels; panel += BYTE_PANELS) {
        if (count == 1) BYTES(cost_panels)(&job, panel, rows, details, 1, out, 1, BYTE_PANELS);
        else BYTES(cost_panels)(&job, panel, rows, details, count, out, BYTE_ROWS, BYTE_PANELS);
    }
    if (BYTE_PANELS > 1 && panel < job.n_panels) BYTES(cost_panels)(&job, panel, rows, details, count, out, 1, 1);
}

INLINE TARGET void BYTES(measure)(const ByteCenters *job, const int8_t *row, int label, const int *listed,
                                  Measures *out) {
    for (int first = 0; first < CHUNK; first += TILE) {
        const uint8_t *centers[TILE];
        Ints sums[TILE];
        UNROLL for (int c = 0; c < TILE; c++) {
            const int j = listed[first + c];
            centers[c] = job->rows + j * job->center_stride, sums[c] = SPREAD(Ints, 0);
            out->norms[first + c] = job->norms[j], out->steps[first + c] = job->steps[j];
            out->factors[first + c] = job->joins[j];
        }
        for (Py_ssize_t at = 0; at < 4 * job->quads; at += sizeof(Ints)) {
            const Ints values = AT(Ints, row + at);
            prefetch(row + at + 6 * job->stride);
            UNROLL for (int c = 0; c < TILE; c++) ADD_QUADS(sums[c], AT(Ints, centers[c] + at), values);
        }
        NAME(add_lanes)(sums, out->dots + first);
    }
    if (label >= 0) out->factors[label % CHUNK] = job->stays[label];
}

INLINE TARGET void BYTES(listed_keys)(const ByteCenters *job, const ByteRow *row, const int *listed,
                                      const Measures *of, int *keys) {
    UNROLL for (int at = 0; at < CHUNK; at += LANES32)
        AT(Ints, keys + at) = BYTES(keys_of)(row, AT(Ints, of->dots + at) + row->offset, AT(Floats, of->norms + at),
                                             AT(Floats, of->steps + at), AT(Floats, of->factors + at),
                                             AT(Ints, listed + at) & job->mask, job->mask);
}

static TARGET void BYTES(rank_candidates)(const ByteCenters *job, const int8_t *row, const ByteRow *details,
                                          const int *listed, int *keys) {
    Measures measures;
    BYTES(measure)(job, row, -1, listed, &measures);
    BYTES(listed_keys)(job, details, listed, &measures, keys);
}

static TARGET void BYTES(choose_bytes)(const ByteCenters *given, const int8_t *rows, const ByteRow *details,
                                       Py_ssize_t count, int renews, uint16_t *candidates, int *out) {
    const ByteCenters job = *given;
    int keys[BYTE_BATCH][CHUNK];
    if (renews) BYTES(rank_bytes)(&job, rows, details, count, keys[0], NULL);
    if (renews && candidates) {
        for (Py_ssize_t i = 0; i < count; i++)
            for (int c = 0; c < CHUNK; c++) candidates[i * CHUNK + c] = (uint16_t)(keys[i][c] & job.mask);
    }
    if (!renews) {
        int listed[BYTE_BATCH][CHUNK];
        for (Py_ssize_t i = 0; i < count; i++)
            candidates[i * CHUNK + (unsigned)details[i].label % CHUNK] = (uint16_t)details[i].label;
        for (Py_ssize_t i = 0; i < count; i++)
            for (int c = 0; c < CHUNK; c++) listed[i][c] = candidates[i * CHUNK + c];
        /* A vector that is read just after its parts were written would stall, so the keys lag. */
        Measures measures[4];
        for (Py_ssize_t i = 0; i < count + 2; i++) {
            if (i < count) BYTES(measure)(&job, rows + i * job.stride, details[i].label, listed[i], measures + i % 4);
            if (i >= 2) BYTES(listed_keys)(&job, details + i - 2, listed[i - 2], measures + (i - 2) % 4, keys[i - 2]);
        }
    }
    for (Py_ssize_t i = 0; i < count; i++) {
        Ints least = AT(Ints, keys[i]);
        UNROLL for (int c = LANES32; c < CHUNK; c += LANES32) least = LESSER_INTS(least, AT(Ints, keys[i] + c));
        out[i] = LEAST_INT(least);
    }
}
