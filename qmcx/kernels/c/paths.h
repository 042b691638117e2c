/* Builds Gaussian paths from normals, one row at a time from at most two earlier rows. */
static void recurrence(const Array *a, const int64_t *ints) {
    for (ptrdiff_t k = 0; k < a[0].size[0]; k++) {
        const double *step = ROW(double, a[2], k), *restrict z = ROW(double, a[1], k);
        double *restrict out = ROW(double, a[0], (ptrdiff_t)step[0]);
        /* A missing neighbour has weight 0; any finite row can stand in for it. */
        const double *restrict left = step[1] < 0 ? z : ROW(double, a[0], (ptrdiff_t)step[1]);
        const double *restrict right = step[2] < 0 ? z : ROW(double, a[0], (ptrdiff_t)step[2]);
        double wl = step[3], wr = step[4], scale = step[5], drift = step[6];
        for (ptrdiff_t i = 0; i < a[0].size[1]; i++)
            out[i] = MULADD(wl, left[i], MULADD(wr, right[i], MULADD(scale, z[i], drift)));
    }
}

/* Returns exp(x) as `exponential` does, but only within a double's normal range, which saves the
 * second scaling. */
INLINE double growth_factor(double x) {
    x = MIN(709, MAX(-708, x));
    double rounded = MULADD(x, 1.4426950408889634, ROUNDER), k = rounded - ROUNDER;
    double r = MULADD(k, -0x1.a39ef35793c76p-33, MULADD(k, -0x1.62e42feep-1, x)); /* x - k log 2 */
    double y = MULADD(r, MULADD(r, POLY(r, EXP_SERIES), 1), 1);
    return from_bits(to_bits(y) + (to_bits(rounded) << 52));
}

/* Runs the same recurrence, but keeps only sums and extremes. The few rows that later rows depend
 * on are kept in slots that stay in the first-level cache. twins/paths.py names the columns. */
static void path_summary(const Array *a, const int64_t *ints) {
    const int with_growth = (int)ints[0], with_logs = (int)ints[1], with_extremes = (int)ints[2];
    const ptrdiff_t steps = a[3].size[0], width = a[1].size[1];
    if (a[0].size[0] != 5 || a[3].size[1] != 8 || width < 1) return;
    for (ptrdiff_t at = 0; at < a[0].size[1]; at += width) {
        int n = (int)MIN(width, a[0].size[1] - at);
        double *restrict growth = ROW(double, a[0], 1) + at, *restrict logs = ROW(double, a[0], 2) + at;
        double *restrict high = ROW(double, a[0], 3) + at, *restrict low = ROW(double, a[0], 4) + at;
        for (int i = 0; i < n; i++) growth[i] = logs[i] = 0, high[i] = -INFINITY, low[i] = INFINITY;
        for (ptrdiff_t k = 0; k < steps; k++) {
            const double *step = ROW(double, a[3], k);
            const double *restrict z = ROW(double, a[2], (ptrdiff_t)step[7]) + at;
            double *restrict x = ROW(double, a[1], (ptrdiff_t)step[0]);
            const double *restrict left = step[1] < 0 ? z : ROW(double, a[1], (ptrdiff_t)step[1]);
            const double *restrict right = step[2] < 0 ? z : ROW(double, a[1], (ptrdiff_t)step[2]);
            const double wl = step[3], wr = step[4], scale = step[5], drift = step[6];
#define NEXT_VALUE MULADD(wl, left[i], MULADD(wr, right[i], MULADD(scale, z[i], drift)))
            if (with_growth)
                for (int i = 0; i < n; i++) growth[i] += growth_factor(x[i] = NEXT_VALUE);
            else
                for (int i = 0; i < n; i++) x[i] = NEXT_VALUE;
#undef NEXT_VALUE
            if (with_logs)
                for (int i = 0; i < n; i++) logs[i] += x[i];
            if (with_extremes)
                for (int i = 0; i < n; i++) high[i] = MAX(high[i], x[i]), low[i] = MIN(low[i], x[i]);
            if (k == ints[3]) memcpy(ROW(double, a[0], 0) + at, x, n * sizeof *x);
        }
    }
}

/* A sine transform of any length, by Bluestein's algorithm; twins/paths.py has the formulas. Each
 * complex number holds two paths, and each Bundle holds several complex numbers, so the inner loops
 * run across paths. */
#define BUNDLE 8
#ifdef __GNUC__
#define ACROSS _Pragma("GCC unroll 1") /* a short loop that is unrolled is not vectorised */
#else
#define ACROSS
#endif
typedef struct {
    double re[BUNDLE], im[BUNDLE];
} Bundle;

/* Stores (x + i y) times the twiddle factor (c + i s) as output p of a butterfly. */
#define TURNED(p, x, y, c, s) \
    (p->re[i] = MULADD(x, c, -((y) * (s))), p->im[i] = MULADD(x, s, (y) * (c)))

/* Two passes of Gentleman and Sande's transform at once. t1, t2 and t3 are its twiddles. */
INLINE void split_four(Bundle *restrict p0, Bundle *restrict p1, Bundle *restrict p2,
                       Bundle *restrict p3, const double *t1, const double *t2, const double *t3) {
    const double c1 = t1[0], s1 = t1[1], c2 = t2[0], s2 = t2[1], c3 = t3[0], s3 = t3[1];
    ACROSS
    for (int i = 0; i < BUNDLE; i++) {
        double ar = p0->re[i] + p2->re[i], ai = p0->im[i] + p2->im[i];
        double br = p0->re[i] - p2->re[i], bi = p0->im[i] - p2->im[i];
        double cr = p1->re[i] + p3->re[i], ci = p1->im[i] + p3->im[i];
        double dr = p1->im[i] - p3->im[i], di = p3->re[i] - p1->re[i]; /* times -i */
        p0->re[i] = ar + cr, p0->im[i] = ai + ci;
        TURNED(p1, ar - cr, ai - ci, c2, s2);
        TURNED(p2, br + dr, bi + di, c1, s1);
        TURNED(p3, br - dr, bi - di, c3, s3);
    }
}

/* Inverts `split_four`, up to a factor of 4. */
INLINE void join_four(Bundle *restrict p0, Bundle *restrict p1, Bundle *restrict p2,
                      Bundle *restrict p3, const double *t1, const double *t2, const double *t3) {
    const double c1 = t1[0], s1 = t1[1], c2 = t2[0], s2 = t2[1], c3 = t3[0], s3 = t3[1];
    ACROSS
    for (int i = 0; i < BUNDLE; i++) {
        double xr = MULADD(p1->re[i], c2, p1->im[i] * s2), xi = MULADD(p1->im[i], c2, -p1->re[i] * s2);
        double yr = MULADD(p2->re[i], c1, p2->im[i] * s1), yi = MULADD(p2->im[i], c1, -p2->re[i] * s1);
        double zr = MULADD(p3->re[i], c3, p3->im[i] * s3), zi = MULADD(p3->im[i], c3, -p3->re[i] * s3);
        double ar = p0->re[i] + xr, ai = p0->im[i] + xi, cr = p0->re[i] - xr, ci = p0->im[i] - xi;
        double br = yr + zr, bi = yi + zi, dr = zi - yi, di = yr - zr; /* times i */
        p0->re[i] = ar + br, p0->im[i] = ai + bi, p2->re[i] = ar - br, p2->im[i] = ai - bi;
        p1->re[i] = cr + dr, p1->im[i] = ci + di, p3->re[i] = cr - dr, p3->im[i] = ci - di;
    }
}

INLINE void sum_and_difference(Bundle *restrict p0, Bundle *restrict p1) {
    ACROSS
    for (int i = 0; i < BUNDLE; i++) {
        double re = p0->re[i] - p1->re[i], im = p0->im[i] - p1->im[i];
        p0->re[i] += p1->re[i], p0->im[i] += p1->im[i], p1->re[i] = re, p1->im[i] = im;
    }
}

/* The Fourier transform, left in bit-reversed order. It recurses so that most passes run in the
 * first-level cache. twiddles + k × stride holds exp(-2 pi i k / size). */
static void fourier(Bundle *x, ptrdiff_t size, const double *twiddles, ptrdiff_t stride) {
    ptrdiff_t q = size / 4;
    if (size == 2) sum_and_difference(x, x + 1);
    for (ptrdiff_t k = 0, t = 0; k < q; k++, t += stride)
        split_four(x + k, x + q + k, x + 2 * q + k, x + 3 * q + k, twiddles + t, twiddles + 2 * t,
                   twiddles + 3 * t);
    for (int part = 0; q > 1 && part < 4; part++) fourier(x + part * q, q, twiddles, 4 * stride);
}

static void inverse_fourier(Bundle *x, ptrdiff_t size, const double *twiddles, ptrdiff_t stride) {
    ptrdiff_t q = size / 4;
    if (size == 2) sum_and_difference(x, x + 1);
    for (int part = 0; q > 1 && part < 4; part++)
        inverse_fourier(x + part * q, q, twiddles, 4 * stride);
    for (ptrdiff_t k = 0, t = 0; k < q; k++, t += stride)
        join_four(x + k, x + q + k, x + 2 * q + k, x + 3 * q + k, twiddles + t, twiddles + 2 * t,
                  twiddles + 3 * t);
}

/* out = own × (row[0] + i row[1]) + other × (row[2] + i row[3]) */
INLINE void filtered(Bundle *restrict out, const Bundle *own, const Bundle *other, const double *row) {
    const double gr = row[0], gi = row[1], hr = row[2], hi = row[3];
    ACROSS
    for (int i = 0; i < BUNDLE; i++) {
        out->re[i] = MULADD(own->re[i], gr, -own->im[i] * gi) + MULADD(other->re[i], hr, -other->im[i] * hi);
        out->im[i] = MULADD(own->re[i], gi, own->im[i] * gr) + MULADD(other->re[i], hi, other->im[i] * hr);
    }
}

static void sine_paths(const Array *a, const int64_t *ints) {
    const ptrdiff_t steps = a[0].size[0], size = a[1].size[0];
    const int fits = a[1].size[1] == 2 * BUNDLE && a[1].stride[0] == sizeof(Bundle) && size > steps;
    if (!fits || a[3].size[1] != 5 || a[4].size[1] != 5 || a[5].stride[0] != 16) return;
    Bundle *x = (Bundle *)a[1].data;
    for (ptrdiff_t at = 0; at < a[0].size[1]; at += 2 * BUNDLE) {
        const size_t bytes = MIN(2 * BUNDLE, a[0].size[1] - at) * sizeof(double);
        memset(x, 0, sizeof *x);
        memset(x + steps + 1, 0, (size - steps - 1) * sizeof *x);
        for (ptrdiff_t k = 0; k < steps; k++) {
            const double c = ROW(double, a[3], k)[0], s = ROW(double, a[3], k)[1];
            Bundle in, *restrict to = x + steps - k;
            if (bytes == sizeof in)
                memcpy(&in, ROW(double, a[2], k) + at, sizeof in);
            else
                memcpy(memset(&in, 0, sizeof in), ROW(double, a[2], k) + at, bytes);
            ACROSS
            for (int i = 0; i < BUNDLE; i++) TURNED(to, in.re[i], in.im[i], c, s);
        }
        fourier(x, size, (const double *)a[5].data, 2);
        for (ptrdiff_t f = 0; f < size; f++) {
            ptrdiff_t opposite = (ptrdiff_t)ROW(double, a[4], f)[4];
            if (opposite < f) continue;
            Bundle own = x[f], other = x[opposite];
            filtered(x + f, &own, &other, ROW(double, a[4], f));
            filtered(x + opposite, &other, &own, ROW(double, a[4], opposite));
        }
        inverse_fourier(x, size, (const double *)a[5].data, 2);
        for (ptrdiff_t k = 0; k < steps; k++) {
            const double *row = ROW(double, a[3], k), c = row[2], s = row[3], trend = row[4];
            Bundle out, *from = x + k + 1;
            ACROSS
            for (int i = 0; i < BUNDLE; i++) {
                out.re[i] = MULADD(from->re[i], c, MULADD(-from->im[i], s, trend));
                out.im[i] = MULADD(from->re[i], s, MULADD(from->im[i], c, trend));
            }
            if (bytes == sizeof out)
                memcpy(ROW(double, a[0], k) + at, &out, sizeof out);
            else
                memcpy(ROW(double, a[0], k) + at, &out, bytes);
        }
    }
}

#define PATHS_KERNELS \
    X(recurrence, "fkn fkn fkw", 0) \
    X(path_summary, "fsn fpc! fkn fkw", 4) \
    X(sine_paths, "fkn flb! fkn fkw flv flt", 0)
