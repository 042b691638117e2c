/* Maps each axis through an increasing cubic spline, for importance sampling. */

#define SLOPES_A_LOG 8 /* slopes multiplied before a log is taken; more could overflow */

/* Takes `n` normals through one axis's spline, in place. Multiplies `slopes` by its slope, and
 * adds to `logs` the logarithm of phi(z) / phi(y). */
INLINE void map_axis(double *restrict y, double *restrict slopes, double *restrict logs,
                     const double *restrict cubics, int pieces, double knots_a_unit, int n) {
    double middle = pieces / 2, last = pieces - 0x1p-20;
    for (int i = 0; i < n; i++) {
        double place = MULADD(y[i], knots_a_unit, middle);
        place = place > 0 ? place : 0;
        place = place < last ? place : last;
        int piece = (int)place;
        double t = place - piece;
        double c0 = cubics[4 * piece], c1 = cubics[4 * piece + 1];
        double c2 = cubics[4 * piece + 2], c3 = cubics[4 * piece + 3];
        double z = c0 + t * (c1 + t * (c2 + t * c3));
        slopes[i] *= knots_a_unit * (c1 + t * (2 * c2 + 3 * t * c3));
        logs[i] += 0.5 * (y[i] - z) * (y[i] + z);
        y[i] = z;
    }
}

static void axis_maps(const Array *a, const int64_t *ints) {
    ptrdiff_t d = a[1].size[0];
    double slopes[CHUNK];
    for (ptrdiff_t at = 0; at < a[0].size[0]; at += CHUNK) {
        int n = (int)MIN(CHUNK, a[0].size[0] - at);
        double *logs = ROW(double, a[0], 0) + at;
        for (int i = 0; i < n; i++) logs[i] = 0;
        for (ptrdiff_t first = 0; first < d; first += SLOPES_A_LOG) {
            for (int i = 0; i < n; i++) slopes[i] = 1;
            for (ptrdiff_t j = first; j < MIN(first + SLOPES_A_LOG, d); j++)
                map_axis(ROW(double, a[1], j) + at, slopes, logs, ROW(double, a[2], j),
                         (int)(a[2].size[1] / 4), (double)ints[0], n);
            for (int i = 0; i < n; i++) logs[i] += logarithm(slopes[i]);
        }
    }
}

#define MAPS_KERNELS X(axis_maps, "fn fjn! fjc", 1)
