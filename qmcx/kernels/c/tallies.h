/* The passes that a tally makes over a task's values. twins/tallies.py defines them. */

#define GROUP 16 /* values that are tested, or partial sums that are kept, side by side */

static void outer_values(const Array *a, const int64_t *ints) {
    double *restrict low = ROW(double, a[1], 0), *restrict high = ROW(double, a[2], 0);
    const double *values = ROW(double, a[3], 0);
    const ptrdiff_t n = a[3].size[0];
    if (a[0].size[0] != 4 || a[4].size[0] != 2) return;
    const double low_cut = ROW(double, a[4], 0)[0], high_cut = ROW(double, a[4], 0)[1];
    int64_t lows = 0, highs = 0, at_low_cut = 0, at_high_cut = 0;
    for (ptrdiff_t at = 0; at < n; at += CHUNK) {
        const double *x = values + at;
        const int width = (int)MIN(CHUNK, n - at);
        int64_t outer[CHUNK + GROUP];
        for (int i = 0; i < width; i++) {
            outer[i] = (x[i] < low_cut) | (x[i] > high_cut);
            at_low_cut += x[i] == low_cut;
            at_high_cut += x[i] == high_cut;
        }
        for (int i = 0; i < GROUP; i++) outer[width + i] = 0;
        for (int first = 0; first < width; first += GROUP) {
            int64_t any = 0;
            for (int i = 0; i < GROUP; i++) any |= outer[first + i];
            if (!any) continue;
            /* Every value is written, but the position advances only if it is kept. This avoids a
             * branch. */
            for (int i = first; i < MIN(first + GROUP, width); i++) {
                low[lows] = high[highs] = x[i];
                lows += x[i] < low_cut;
                highs += x[i] > high_cut;
            }
        }
    }
    double *counts = ROW(double, a[0], 0);
    counts[0] = lows, counts[1] = highs, counts[2] = at_low_cut, counts[3] = at_high_cut;
}

INLINE double total_of(const double *partial) {
    double total = 0;
    for (int i = 0; i < GROUP; i++) total += partial[i];
    return total;
}

static void centre_rows(const Array *a, const int64_t *ints) {
    const ptrdiff_t n = a[1].size[1], whole = n - n % GROUP;
    if (a[0].size[0] != 3) return;
    for (ptrdiff_t k = 0; k < a[1].size[0]; k++) {
        double *restrict x = ROW(double, a[1], k);
        double first[GROUP] = {0}, second[GROUP] = {0}, squares[GROUP] = {0};
        for (ptrdiff_t at = 0; at < whole; at += GROUP) {
            ACROSS
            for (int i = 0; i < GROUP; i++) first[i] += x[at + i];
        }
        for (ptrdiff_t i = whole; i < n; i++) first[i - whole] += x[i];
        const double centre = total_of(first) / n;
#define TAKE(lane, value) (value -= centre, second[lane] += value, squares[lane] += value * value)
        for (ptrdiff_t at = 0; at < whole; at += GROUP) {
            ACROSS
            for (int i = 0; i < GROUP; i++) TAKE(i, x[at + i]);
        }
        for (ptrdiff_t i = whole; i < n; i++) TAKE(i - whole, x[i]);
#undef TAKE
        ROW(double, a[0], 0)[k] = centre;
        ROW(double, a[0], 1)[k] = total_of(second) / n;
        ROW(double, a[0], 2)[k] = total_of(squares);
    }
}

#define TALLIES_KERNELS \
    X(outer_values, "fc fn! fn! fn fp", 0) \
    X(centre_rows, "fsk fkn!", 0)
