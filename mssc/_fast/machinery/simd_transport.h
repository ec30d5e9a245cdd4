/* The kernels for size limits. simd_kernels.h includes this, with its vector types in place. */

/* Points lie in the lanes, two vectors at a time. */
#define Choices NAME(Choices)
typedef struct {
    Doubles weight[2], home[2], factor[2], least[2], second[2], choice[2];
} Choices;

INLINE TARGET void NAME(compare_clusters)(const TransportJob *job, const double *batch, Py_ssize_t first,
                                       const int count, const Py_ssize_t d, Choices *best) {
    const double *centers = job->centers + first * d;
    Doubles sums[4][2];
    UNROLL for (int c = 0; c < count; c++) {
        UNROLL for (int v = 0; v < 2; v++) {
            Doubles delta = AT(Doubles, batch + v * LANES) - centers[c * d];
            sums[c][v] = delta * delta;
        }
    }
    for (Py_ssize_t axis = 1; axis < d; axis++) {
        UNROLL for (int c = 0; c < count; c++) {
            UNROLL for (int v = 0; v < 2; v++) {
                Doubles delta = AT(Doubles, batch + (2 * axis + v) * LANES) - centers[c * d + axis];
                sums[c][v] += delta * delta;
            }
        }
    }
    UNROLL for (int c = 0; c < count; c++) {
        Doubles cluster = SPREAD(Doubles, (double)(first + c));
        UNROLL for (int v = 0; v < 2; v++) {
            Doubles cost = sums[c][v] * best->weight[v];
            Doubles reduced_cost = WHERE(best->home[v] == cluster, cost * best->factor[v], cost);
            reduced_cost += job->prices[first + c];
            best->choice[v] = WHERE(reduced_cost < best->least[v], cluster, best->choice[v]);
            best->second[v] = LESSER(best->second[v], GREATER(best->least[v], reduced_cost));
            best->least[v] = LESSER(best->least[v], reduced_cost);
        }
    }
}

INLINE TARGET void NAME(choose_in)(const TransportJob *job, Py_ssize_t start, Py_ssize_t stop,
                                   double *batch, const Py_ssize_t d) {
    for (; start < stop; start += 2 * LANES) {
        Choices best;
        Py_ssize_t j = 0;
        UNROLL for (int v = 0; v < 2; v++) {
            const Py_ssize_t first = start + v * LANES;
            const double *row[LANES];
            Doubles weight = {0};
            UNROLL for (int lane = 0; lane < LANES; lane++) {
                const Py_ssize_t i = first + lane < stop ? first + lane : start;
                row[lane] = job->rows + i * d;
                LANE(weight, lane) = job->weights[i];
            }
            for (Py_ssize_t axis = 0; axis < d; axis++) {
                Doubles values = {0};
                UNROLL for (int lane = 0; lane < LANES; lane++) LANE(values, lane) = row[lane][axis];
                AT(Doubles, batch + (2 * axis + v) * LANES) = values;
            }
            best.weight[v] = weight;
            best.home[v] = AT(Doubles, job->homes + first);
            best.factor[v] = AT(Doubles, job->mass_shares + first) * job->correction + 1.0;
            best.least[v] = best.second[v] = SPREAD(Doubles, HUGE_VAL);
            best.choice[v] = SPREAD(Doubles, 0.0);
        }
        for (; j + 4 <= job->k; j += 4) NAME(compare_clusters)(job, batch, j, 4, d, &best);
        for (; j + 2 <= job->k; j += 2) NAME(compare_clusters)(job, batch, j, 2, d, &best);
        for (; j < job->k; j++) NAME(compare_clusters)(job, batch, j, 1, d, &best);
        UNROLL for (int v = 0; v < 2; v++) {
            const Py_ssize_t first = start + v * LANES;
            AT(Doubles, job->least + first) = best.least[v];
            AT(Doubles, job->seconds + first) = best.second[v];
            for (int lane = 0; lane < LANES; lane++)
                job->choices[first + lane] = (int)LANE(best.choice[v], lane);
        }
    }
}

static TARGET void NAME(choose)(const TransportJob *job, Py_ssize_t start, Py_ssize_t stop, double *batch) {
    if (job->d == 2) NAME(choose_in)(job, start, stop, batch, 2);
    else NAME(choose_in)(job, start, stop, batch, job->d);
}

static TARGET void NAME(costs)(const TransportJob *job, Py_ssize_t i, double *out) {
    const double weight = job->weights[i];
    if (job->starts) {
        const Py_ssize_t first = job->starts[i], count = job->starts[i + 1] - first;
        const SparseRow row = {job->offsets + first, job->slots + first, count, job->norms[i]};
        NAME(sparse_distances)(&row, &job->sparse, out);
        for (Py_ssize_t j = 0; j < job->width; j += LANES)
            AT(Doubles, out + j) = GREATER(AT(Doubles, out + j), SPREAD(Doubles, 0.0));
    } else {
        NAME(scan)(job->rows + i * job->d, 0.0, job->tiles, job->d, job->width / TILE, out, 0);
    }
    for (Py_ssize_t j = 0; weight != 1.0 && j < job->width; j += LANES) AT(Doubles, out + j) *= weight;
    if (job->homes[i] >= 0) out[(Py_ssize_t)job->homes[i]] *= job->mass_shares[i] * job->correction + 1.0;
}

static TARGET void NAME(offer_moves)(const double *costs, double own, Py_ssize_t i, Py_ssize_t width,
                                     double *bounds) {
    double *cheapest = bounds + width, *movers = cheapest + width;
    Doubles point = SPREAD(Doubles, (double)i);
    for (Py_ssize_t j = 0; j < width; j += LANES) {
        Doubles move = AT(Doubles, costs + j) - own, known = AT(Doubles, cheapest + j);
        Doubles mover = AT(Doubles, movers + j);
        mover = WHERE(move == known, LESSER(mover, point), mover);
        AT(Doubles, movers + j) = WHERE(move < known, point, mover);
        AT(Doubles, cheapest + j) = LESSER(move, known);
        AT(Doubles, bounds + j) = LESSER(move, AT(Doubles, bounds + j));
    }
}

static TARGET Py_ssize_t NAME(relax)(const Paths *paths, const double *moves, Py_ssize_t from,
                                     double length, double base) {
    Doubles least = SPREAD(Doubles, HUGE_VAL), floor = SPREAD(Doubles, length);
    Doubles node = SPREAD(Doubles, (double)from);
    double *lengths = paths->lengths, *before = paths->before;
    const double *prices = paths->prices;
    for (Py_ssize_t j = 0, width = paths->width; j < width; j += LANES) {
        Doubles known = AT(Doubles, lengths + j);
        Doubles offer = GREATER(AT(Doubles, moves + j) + AT(Doubles, prices + j) + base, floor);
        AT(Doubles, before + j) = WHERE(offer < known, node, AT(Doubles, before + j));
        AT(Doubles, lengths + j) = known = LESSER(offer, known);
        least = LESSER(least, known);
    }
    return NAME(find)(lengths, NAME(least_lane)(least));
}

/* The clusters are dealt to LISTED lanes. A dozen or so lie below the median of the lanes' minima. */
INLINE TARGET double NAME(median_minimum)(const double *costs, const double *prices, Py_ssize_t width) {
    Doubles least[2 * PER_TILE], lower[2 * PER_TILE], median = SPREAD(Doubles, -HUGE_VAL);
    const Doubles zeros = SPREAD(Doubles, 0.0), ones = SPREAD(Doubles, 1.0);
    double lanes[LISTED];
    Py_ssize_t j = 0;
    UNROLL for (int v = 0; v < 2 * PER_TILE; v++) least[v] = SPREAD(Doubles, HUGE_VAL), lower[v] = zeros;
    for (; j + LISTED <= width; j += LISTED) {
        UNROLL for (int v = 0; v < 2 * PER_TILE; v++)
            least[v] = LESSER(least[v], AT(Doubles, costs + j + v * LANES) + AT(Doubles, prices + j + v * LANES));
    }
    UNROLL for (int v = 0; v < PER_TILE; v++)
        if (j < width) least[v] = LESSER(least[v], AT(Doubles, costs + j + v * LANES) + AT(Doubles, prices + j + v * LANES));
    memcpy(lanes, least, sizeof lanes);
    for (int lane = 0; lane < LISTED; lane++) {
        UNROLL for (int v = 0; v < 2 * PER_TILE; v++) lower[v] += WHERE(lanes[lane] < least[v], ones, zeros);
    }
    UNROLL for (int v = 0; v < 2 * PER_TILE; v++)
        median = GREATER(median, WHERE(lower[v] <= (double)TILE, least[v], median));
    return -NAME(least_lane)(-median);
}

static TARGET int NAME(short_list)(const double *costs, const double *prices, Py_ssize_t width, int *listed,
                                   double *floor) {
    double limit = width > LISTED ? NAME(median_minimum)(costs, prices, width) : HUGE_VAL;
    int count = 0;
    for (Py_ssize_t first = 0; first < width; first += TILE) {
        unsigned others = 0;
        UNROLL for (int v = 0; v < PER_TILE; v++) {
            const Py_ssize_t j = first + v * LANES;
            others |= AT_MOST_BITS(SPREAD(Doubles, limit), AT(Doubles, costs + j) + AT(Doubles, prices + j)) << v * LANES;
        }
        for (unsigned bits = others ^ ((1u << TILE) - 1); bits; bits &= bits - 1) {
            const int j = (int)first + lowest_bit(bits);
            listed[count] = j, count += costs[j] + prices[j] < limit;
            if (count <= LISTED) continue;
            limit = -HUGE_VAL, count = 0; /* the list overflows, so its dearest become the floor */
            for (int c = 0; c <= LISTED; c++)
                if (costs[listed[c]] + prices[listed[c]] > limit) limit = costs[listed[c]] + prices[listed[c]];
            for (int c = 0; c <= LISTED; c++)
                listed[count] = listed[c], count += costs[listed[c]] + prices[listed[c]] < limit;
        }
    }
    *floor = limit;
    return count;
}

static TARGET void NAME(rescale)(const float *values, double factor, double offset, Py_ssize_t width,
                                 double *out) {
    for (Py_ssize_t j = 0; j < width; j++) out[j] = values[j] * factor - offset;
}
