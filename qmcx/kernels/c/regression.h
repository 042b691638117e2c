/* Piecewise polynomial regression. twins/regression.py describes the cells and the terms. */

#define MOST_INPUTS 32
#define MOST_COLUMNS 96
#define BATCH 64 /* points whose whole design stays in the first-level cache */
#define VECTOR 8 /* the length of a row of the sums is a multiple of this */

#ifdef __GNUC__ /* a short loop that is unrolled first is no longer vectorised */
#define ONE_VECTOR _Pragma("GCC unroll 1")
#else
#define ONE_VECTOR
#endif

typedef double Factors[MOST_INPUTS + 1][BATCH];

/* Writes the cell of each of `count` points from `at` on, and the factors of its basis
 * functions. */
INLINE void locate(int *restrict cell, Factors factors, const char *inputs, ptrdiff_t stride,
                   ptrdiff_t rows, const double *groups, const double *origin, const double *scale,
                   ptrdiff_t variables, int bins, ptrdiff_t at, int count) {
    const double *first = (const double *)inputs + at;
    for (int i = 0; i < count; i++) {
        double place = (first[i] - origin[0]) * scale[0];
        place = place > 0 ? place : 0; /* NaN becomes 0 too, so the cell is in range */
        place = MIN(place, bins);
        int bin = MIN((int)place, bins - 1);
        cell[i] = bin;
        factors[0][i] = 1;
        factors[1][i] = 2 * (place - bin) - 1;
    }
    for (int i = 0; groups && i < count; i++) cell[i] += bins * (int)groups[at + i];
    for (ptrdiff_t j = 1; j < rows; j++) {
        const double *x = (const double *)(inputs + j * stride) + at;
        if (j >= variables) memcpy(factors[j + 1], x, count * sizeof *x);
        for (int i = 0; j < variables && i < count; i++) {
            double y = (x[i] - origin[j]) * scale[j];
            factors[j + 1][i] = MIN(MAX(y, -1), 1);
        }
    }
}

static void regression_sums(const Array *a, const int64_t *ints) {
    const Array sums = a[0], inputs = a[1], frame = a[3], terms = a[4], targets = a[5];
    ptrdiff_t n = inputs.size[1], count_terms = terms.size[0], width = sums.size[2];
    ptrdiff_t columns = count_terms + targets.size[0];
    if (inputs.size[0] > MOST_INPUTS || width > MOST_COLUMNS || width % VECTOR || columns > width)
        return;
    Factors factors;
    double design[BATCH][MOST_COLUMNS] = {{0}};
    int cell[BATCH];
    for (ptrdiff_t c = 0; c < sums.size[0]; c++)
        for (ptrdiff_t j = 0; j < width; j++) memset(LANE(double, sums, c, j), 0, width * 8);
    for (ptrdiff_t at = 0; at < n; at += BATCH) {
        int count = (int)MIN(BATCH, n - at);
        locate(cell, factors, inputs.data, inputs.stride[0], inputs.size[0],
               (const double *)a[2].data, ROW(double, frame, 0), ROW(double, frame, 1),
               frame.size[1], (int)ints[0], at, count);
        for (ptrdiff_t j = 0; j < count_terms; j++) {
            const int64_t *term = ROW(int64_t, terms, j);
            const double *x = factors[term[0]], *y = factors[term[1]], *z = factors[term[2]];
            for (int i = 0; i < count; i++) design[i][j] = x[i] * y[i] * z[i];
        }
        for (ptrdiff_t j = count_terms; j < columns; j++)
            for (int i = 0; i < count; i++) design[i][j] = ROW(double, targets, j - count_terms)[at + i];
        for (int i = 0; i < count; i++)
            for (ptrdiff_t left = 0; left < columns; left += VECTOR) { /* the lower triangle */
                double piece[VECTOR];
                memcpy(piece, design[i] + left, sizeof piece);
                for (ptrdiff_t j = left; j < columns; j++) {
                    double *restrict row = LANE(double, sums, cell[i], j) + left;
                    double weight = design[i][j];
                    ONE_VECTOR
                    for (int v = 0; v < VECTOR; v++) row[v] = MULADD(weight, piece[v], row[v]);
                }
            }
    }
    for (ptrdiff_t c = 0; c < sums.size[0]; c++)
        for (ptrdiff_t j = 0; j < columns; j++)
            for (ptrdiff_t k = 0; k < j; k++) LANE(double, sums, c, k)[j] = LANE(double, sums, c, j)[k];
}

static void fitted_values(const Array *a, const int64_t *ints) {
    const Array out = a[0], inputs = a[1], frames = a[3], terms = a[4], coefficients = a[5];
    ptrdiff_t n = out.size[2];
    int count_terms = (int)terms.size[0];
    if (inputs.size[1] > MOST_INPUTS) return;
    Factors factors;
    int cell[BATCH];
    for (ptrdiff_t k = 0; k < out.size[0]; k++)
        for (ptrdiff_t at = 0; at < n; at += BATCH) {
            int count = (int)MIN(BATCH, n - at);
            double totals[2][BATCH] = {{0}};
            locate(cell, factors, ROW(char, inputs, k), inputs.stride[1], inputs.size[1],
                   a[2].data ? ROW(double, a[2], k) : NULL, LANE(double, frames, k, 0),
                   LANE(double, frames, k, 1), frames.size[2], (int)ints[0], at, count);
            for (int j = 0; j < count_terms; j++) {
                const int64_t *term = ROW(int64_t, terms, j);
                const double *x = factors[term[0]], *y = factors[term[1]], *z = factors[term[2]];
                const double *restrict by_cell = LANE(double, coefficients, k, j);
                double *restrict total = totals[j >= ints[1]];
                for (int i = 0; i < count; i++)
                    total[i] = MULADD(by_cell[cell[i]], x[i] * y[i] * z[i], total[i]);
            }
            for (int part = 0; part < 2; part++)
                memcpy(LANE(double, out, k, part) + at, totals[part], count * 8);
        }
}

#define MOST_PLACES 8

/* An insertion sort, in which every comparison is made so that it vectorises across points. */
static void rank_rows(const Array *a, const int64_t *ints) {
    ptrdiff_t n = a[0].size[2], places = a[0].size[1];
    if (places > MOST_PLACES) return;
    for (ptrdiff_t k = 0; k < a[0].size[0]; k++)
        for (ptrdiff_t at = 0; at < n; at += BATCH) {
            int count = (int)MIN(BATCH, n - at);
            double keys[MOST_PLACES][BATCH], loads[MOST_PLACES][BATCH], key[BATCH], load[BATCH];
            double *restrict leader = ROW(double, a[2], k) + at;
            for (ptrdiff_t row = 0; row < a[3].size[1]; row++) {
                memcpy(key, LANE(double, a[3], k, row) + at, count * 8);
                memcpy(load, LANE(double, a[4], k, row) + at, count * 8);
                for (int i = 0; i < count; i++)
                    leader[i] = row == 0 || key[i] < keys[0][i] ? (double)row : leader[i];
                double bar[BATCH]; /* the new key: whatever it displaces moves down, even in a tie */
                memcpy(bar, key, count * 8);
                for (ptrdiff_t place = 0; place < MIN(row, places); place++)
                    for (int i = 0; i < count; i++) {
                        double old_key = keys[place][i], old_load = loads[place][i];
                        double new_key = key[i], new_load = load[i];
                        keys[place][i] = bar[i] < old_key ? new_key : old_key;
                        loads[place][i] = bar[i] < old_key ? new_load : old_load;
                        key[i] = bar[i] < old_key ? old_key : new_key;
                        load[i] = bar[i] < old_key ? old_load : new_load;
                    }
                if (row < places) memcpy(keys[row], key, count * 8), memcpy(loads[row], load, count * 8);
            }
            for (ptrdiff_t place = 0; place < MIN(places, a[3].size[1]); place++) {
                memcpy(LANE(double, a[0], k, place) + at, keys[place], count * 8);
                memcpy(LANE(double, a[1], k, place) + at, loads[place], count * 8);
            }
        }
}

INLINE double payoff_of(double price, double strike, double sign) {
    return MAX(sign * (price - strike), 0);
}

static void follow_lognormal(const Array *a, const int64_t *ints) {
    const Array returns = a[1], table = a[2], coefficients = a[3];
    const double *constants = ROW(double, a[4], 0);
    if (table.size[1] != 7 || coefficients.size[1] != 8 || a[4].size[0] != 8) return;
    double spot = constants[0], strike = constants[1], sign = constants[2];
    double anchor = constants[4], per_unit = 1 / constants[5], margin = constants[6];
    double reach = constants[7];
    int bins = (int)coefficients.size[2];
    ptrdiff_t n = a[0].size[1], apart = coefficients.stride[1] / 8;
    for (ptrdiff_t at = 0; at < n; at += CHUNK) {
        double *paid = ROW(double, a[0], 0) + at, *hedge = ROW(double, a[0], 1) + at;
        /* Unexercised paths are packed together, and `path` holds their original positions. */
        double position[CHUNK], price[CHUNK], next_position[CHUNK], next_price[CHUNK];
        double payoff[CHUNK], bar[CHUNK], within[CHUNK], gain[CHUNK], square[CHUNK], cube[CHUNK];
        int path[CHUNK], cell[CHUNK], held = (int)MIN(CHUNK, n - at);
        for (int i = 0; i < held; i++) path[i] = i, position[i] = 0, price[i] = spot, hedge[i] = 0;
        for (ptrdiff_t k = 0; k < returns.size[0]; k++) {
            const double *move = ROW(double, table, k), *ends = ROW(double, returns, k) + at;
            double discount = move[0], shrink = move[1], mean = move[2], per_sd = move[3];
            double origin = move[4], scale = move[5], allowed = move[6];
            for (int i = 0; i < held; i++) next_position[i] = ends[path[i]];
            for (int i = 0; i < held; i++) {
                double place = ((price[i] - anchor) / (price[i] + anchor) - origin) * scale;
                place = place > 0 ? place : 0;
                place = MIN(place, bins);
                cell[i] = MIN((int)place, bins - 1);
                within[i] = 2 * (place - cell[i]) - 1;
                payoff[i] = discount * payoff_of(price[i], strike, sign);
                bar[i] = payoff[i] * allowed > 0 ? -margin * payoff[i] : -HUGE_VAL;
                next_price[i] = spot * exponential(next_position[i]);
                gain[i] = MULADD(next_price[i], shrink, -price[i]) * per_unit;
                double normal = (next_position[i] - position[i] - mean) * per_sd;
                square[i] = MULADD(normal, normal, -1);
                normal = MIN(MAX(normal, -reach), reach);
                cube[i] = normal * MULADD(normal, normal, -3);
            }
            int kept = 0;
            for (int i = 0; i < held; i++) {
                const double *c = ROW(double, coefficients, k) + cell[i];
                double t = within[i];
                if (MULADD(MULADD(c[2 * apart], t, c[apart]), t, c[0]) < bar[i]) {
                    paid[path[i]] = payoff[i];
                    continue;
                }
                double linear = MULADD(c[4 * apart], t, c[3 * apart]) * gain[i];
                double curved = MULADD(c[6 * apart], t, c[5 * apart]) * square[i];
                hedge[path[i]] += MULADD(c[7 * apart], cube[i], linear + curved);
                path[kept] = path[i];
                position[kept] = next_position[i];
                price[kept++] = next_price[i];
            }
            held = kept;
        }
        for (int i = 0; i < held; i++) paid[path[i]] = constants[3] * payoff_of(price[i], strike, sign);
    }
}

#define REGRESSION_KERNELS \
    X(regression_sums, "fcww fin Fn fpv utf fyn", 1) \
    X(fitted_values, "fkpn fkin Fkn fkpv utf fktc", 2) \
    X(rank_rows, "fkpn fkpn! fkn! fkan fkan", 0) \
    X(follow_lognormal, "fpn fkn fkw fktc fx", 0)
