/* Sums over pairs of points, for the L2 discrepancies. */

#define PAIR_WIDTH 32 /* products that stay in registers across the axes */

/* Adds to `sums` the kernel between point p of the first set and `width` points of the second. */
INLINE void add_pairs(double *restrict sums, const Array *a, ptrdiff_t p, ptrdiff_t at, int width) {
    double linear = ROW(double, a[5], 0)[0], quadratic = ROW(double, a[5], 0)[1];
    double product[PAIR_WIDTH];
    for (int i = 0; i < width; i++) product[i] = 1;
    for (ptrdiff_t j = 0; j < a[1].size[0]; j++) {
        double x = ROW(double, a[1], j)[p], own_x = ROW(double, a[2], j)[p];
        const double *y = ROW(double, a[3], j) + at, *own_y = ROW(double, a[4], j) + at;
        for (int i = 0; i < width; i++) {
            double gap = fabs(x - y[i]);
            product[i] *= MULADD(gap, MULADD(gap, quadratic, linear), own_x + own_y[i]);
        }
    }
    for (int i = 0; i < width; i++) sums[i] += product[i];
}

static void pair_sums(const Array *a, const int64_t *ints) {
    ptrdiff_t n = a[0].size[0], at = 0;
    double *out = ROW(double, a[0], 0);
    memset(out, 0, n * sizeof *out);
    for (; at + PAIR_WIDTH <= n; at += PAIR_WIDTH)
        for (ptrdiff_t p = 0; p < a[1].size[1]; p++) add_pairs(out + at, a, p, at, PAIR_WIDTH);
    for (ptrdiff_t p = 0; at < n && p < a[1].size[1]; p++)
        add_pairs(out + at, a, p, at, (int)(n - at));
}

#define PAIRS_KERNELS X(pair_sums, "fn fkp fkp fkn fkn fc", 0)
