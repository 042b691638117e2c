/* Finds the root of an increasing sum of exponentials. See twins/crossings.py. */

#define CROSSING_RANGE 40.0
#define CROSSING_STEPS 80
#define CROSSING_CLOSE 1e-7 /* Newton's next error is about the square of this */
#define CROSSING_NEAR 1e-4  /* enough for a kinked payoff, whose error is squared once more */
#define CROSSING_CHUNK 64   /* points that iterate together until all have converged */

typedef struct {
    double mean, weight, coefficient, loading, control;
} Term;

/* Applies Newton's method, within a bracket, to log(positive terms / negative terms), which is
 * nearly linear. */
INLINE void find_crossings(double *restrict t, const double *restrict y, const Array *a,
                           ptrdiff_t at, int n, double constant, double close) {
    double low[CROSSING_CHUNK], high[CROSSING_CHUNK], sums[2][CROSSING_CHUNK], slopes[2][CROSSING_CHUNK];
    for (int i = 0; i < n; i++) low[i] = -CROSSING_RANGE, high[i] = CROSSING_RANGE;
    for (int step = 0; step < CROSSING_STEPS; step++) {
        for (int i = 0; i < n; i++) {
            sums[0][i] = 1e-300 + (constant > 0 ? constant : 0);
            sums[1][i] = 1e-300 + (constant < 0 ? -constant : 0);
            slopes[0][i] = slopes[1][i] = 0;
        }
        for (ptrdiff_t k = 0; k < a[1].size[0]; k++) {
            const Term term = *ROW(Term, a[2], k);
            const double *restrict x = ROW(double, a[1], k) + at;
            double *restrict sum = sums[term.weight < 0], *restrict slope = slopes[term.weight < 0];
            for (int i = 0; i < n; i++) {
                double part = fabs(term.weight) * exponential(MULADD(term.loading, t[i] - y[i], x[i]));
                sum[i] += part;
                slope[i] = MULADD(term.loading, part, slope[i]);
            }
        }
        int64_t moving = 0;
        for (int i = 0; i < n; i++) {
            double gap = logarithm(sums[0][i]) - logarithm(sums[1][i]);
            low[i] = gap < 0 ? t[i] : low[i];
            high[i] = gap > 0 ? t[i] : high[i];
            double next = t[i] - gap / (slopes[0][i] / sums[0][i] - slopes[1][i] / sums[1][i]);
            next = (next >= low[i]) & (next <= high[i]) ? next : (low[i] + high[i]) / 2;
            moving |= fabs(next - t[i]) > close;
            t[i] = next;
        }
        if (!moving) return;
    }
}

static void crossings(const Array *a, const int64_t *ints) {
    const double *numbers = ROW(double, a[3], 0), constant = numbers[0], usual = numbers[1];
    for (ptrdiff_t at = 0; at < a[0].size[1]; at += CROSSING_CHUNK) {
        int n = (int)MIN(CROSSING_CHUNK, a[0].size[1] - at);
        double *restrict t = ROW(double, a[0], 0) + at, *restrict sum = ROW(double, a[0], 1) + at;
        double *restrict control = ROW(double, a[0], 2) + at, y[CROSSING_CHUNK];
        for (int i = 0; i < n; i++) t[i] = usual, y[i] = sum[i] = control[i] = 0;
        for (ptrdiff_t k = 0; k < a[1].size[0]; k++) {
            const Term term = *ROW(Term, a[2], k);
            const double *restrict x = ROW(double, a[1], k) + at;
            for (int i = 0; i < n; i++) y[i] = MULADD(term.coefficient, x[i] - term.mean, y[i]);
        }
        find_crossings(t, y, a, at, n, constant, ints[0] ? CROSSING_NEAR : CROSSING_CLOSE);
        for (ptrdiff_t k = 0; k < a[1].size[0]; k++) {
            const Term term = *ROW(Term, a[2], k);
            const double *restrict x = ROW(double, a[1], k) + at;
            double rest[CROSSING_CHUNK], growth = exponential(term.loading * term.loading / 2);
            for (int i = 0; i < n; i++) {
                rest[i] = term.weight * exponential(MULADD(-term.loading, y[i], x[i]));
                control[i] = MULADD(term.control, rest[i], control[i]);
            }
            if (ints[0])
                for (int i = 0; i < n; i++)
                    sum[i] = MULADD(growth * rest[i], normal_cdf(term.loading - t[i]), sum[i]);
        }
    }
}

#define CROSSINGS_KERNELS X(crossings, "fon fkn fkw fp", 1)
