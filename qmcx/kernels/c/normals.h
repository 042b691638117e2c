/* Transforms from uniforms to normals. `out` may be the input itself. */

/* Wichura (1988), "Algorithm AS 241: The Percentage Points of the Normal Distribution". */
static const double CENTRE_P[] = {
    3.3871328727963666080e0,  1.3314166789178437745e+2, 1.9715909503065514427e+3,
    1.3731693765509461125e+4, 4.5921953931549871457e+4, 6.7265770927008700853e+4,
    3.3430575583588128105e+4, 2.5090809287301226727e+3};
static const double CENTRE_Q[] = {
    1.0,                      4.2313330701600911252e+1, 6.8718700749205790830e+2,
    5.3941960214247511077e+3, 2.1213794301586595867e+4, 3.9307895800092710610e+4,
    2.8729085735721942674e+4, 5.2264952788528545610e+3};
static const double TAIL_P[] = {
    1.42343711074968357734e0,  4.63033784615654529590e0, 5.76949722146069140550e0,
    3.64784832476320460504e0,  1.27045825245236838258e0, 2.41780725177450611770e-1,
    2.27238449892691845833e-2, 7.74545014278341407640e-4};
static const double TAIL_Q[] = {
    1.0,                       2.05319162663775882187e0,  1.67638483018380384940e0,
    6.89767334985100004550e-1, 1.48103976427480074590e-1, 1.51986665636164571966e-2,
    5.47593808499534494600e-4, 1.05075007164441684324e-9};
static const double FAR_P[] = {
    6.65790464350110377720e0,  5.46378491116411436990e0,  1.78482653991729133580e0,
    2.96560571828504891230e-1, 2.65321895265761230930e-2, 1.24266094738807843860e-3,
    2.71155556874348757815e-5, 2.01033439929228813265e-7};
static const double FAR_Q[] = {
    1.0,                       5.99832206555887937690e-1, 1.36929880922735805310e-1,
    1.48753612908506148525e-2, 7.86869131145613259100e-4, 1.84631831751005468180e-5,
    1.42151175831644588870e-7, 2.04426310338993978564e-15};

/* Moro (1995), "The Full Monte". */
static const double MORO_P[] = {2.50662823884, -18.61500062529, 41.39119773534, -25.44106049637};
static const double MORO_Q[] = {1.0, -8.47351093090, 23.08336743743, -21.06224101826,
                                3.13082909833};
static const double MORO_TAIL[] = {0.3374754822726147, 0.9761690190917186, 0.1607979714918209,
                                   0.0276438810333863, 0.0038405729373609, 0.0003951896511919,
                                   0.0000321767881768, 0.0000002888167364, 0.0000003960315187};

#define FAR 1.3887943864964021e-11 /* exp(-25), where AS 241 changes formula */

INLINE double centre(double q, int is_moro) {
    if (is_moro) return q * POLY(q * q, MORO_P) / POLY(q * q, MORO_Q);
    double t = MULADD(-q, q, 0.180625); /* 0.425^2, where the tails start */
    return q * POLY(t, CENTRE_P) / POLY(t, CENTRE_Q);
}

INLINE double tail(double minus_log_p, int is_moro) {
    if (is_moro) return POLY(logarithm(minus_log_p), MORO_TAIL);
    double t = sqrt(minus_log_p) - 1.6;
    return POLY(t, TAIL_P) / POLY(t, TAIL_Q);
}

static double far_tail(double u, int is_moro) {
    double p = MIN(u, 1 - u);
    if (p <= 0) return 0;
    double t = sqrt(-log(p)) - 5;
    return copysign(is_moro ? tail(-log(p), 1) : POLY(t, FAR_P) / POLY(t, FAR_Q), u - 0.5);
}

/* The central formula runs on every value; the tails, one value in six, are packed together
 * first so that their logarithms fill whole vectors too. */
INLINE void quantiles(double *out, const double *in, int n, int is_moro) {
    double u[2 * CHUNK + 8], z[2 * CHUNK + 8];
    int where[2 * CHUNK], count = 0;
    for (int base = 0; base < n; base += 64) {
        uint64_t mask = 0, width = MIN(64, n - base);
        for (uint64_t i = 0; i < width; i++) {
            double q = fabs(in[base + i] - 0.5);
            mask |= (uint64_t)(is_moro ? q >= 0.42 : q > 0.425) << i;
        }
        for (; mask; mask &= mask - 1) {
            where[count] = base + lowest_bit(mask);
            u[count] = in[where[count]];
            count++;
        }
    }
    for (int i = 0; i < n; i++) out[i] = centre(in[i] - 0.5, is_moro);
    for (int i = 0; i < 8; i++) u[count + i] = 0.01; /* any tail value fills the last vector */
    int64_t far = 0;
    for (int i = 0; i < ((count + 7) & ~7); i++) {
        double p = MIN(u[i], 1 - u[i]);
        far |= p < FAR;
        z[i] = copysign(tail(-logarithm(p), is_moro), u[i] - 0.5);
    }
    for (int i = 0; far && i < count; i++)
        if (MIN(u[i], 1 - u[i]) < FAR) z[i] = far_tail(u[i], is_moro);
    for (int i = 0; i < count; i++) out[where[i]] = z[i];
}

INLINE void quantile_rows(const Array *a, int is_moro) {
    ptrdiff_t n = a[0].size[1];
    for (ptrdiff_t j = 0; j < a[0].size[0]; j++)
        for (ptrdiff_t i = 0; i < n; i += 2 * CHUNK)
            quantiles(ROW(double, a[0], j) + i, ROW(double, a[1], j) + i,
                      (int)MIN(2 * CHUNK, n - i), is_moro);
}

static void inverse_normal(const Array *a, const int64_t *ints) { quantile_rows(a, 0); }

static void moro(const Array *a, const int64_t *ints) { quantile_rows(a, 1); }

/* Box and Muller (1958), "A note on the generation of random normal deviates". The angle is reduced
 * to an eighth of a turn either way, where Taylor's series reach rounding. */
static void box_muller(const Array *a, const int64_t *ints) {
    static const double sine[] = {1., -1. / 6, 1. / 120, -1. / 5040, 1. / 362880, -1. / 39916800,
                                  1. / 6227020800, -1. / 1307674368000, 1. / 355687428096000};
    static const double cosine[] = {1., -1. / 2, 1. / 24, -1. / 720, 1. / 40320, -1. / 3628800,
                                    1. / 479001600, -1. / 87178291200, 1. / 20922789888000};
    double radius[CHUNK], turn[CHUNK];
    for (ptrdiff_t j = 0; j + 1 < a[0].size[0]; j += 2)
        for (ptrdiff_t at = 0; at < a[0].size[1]; at += CHUNK) {
            int n = (int)MIN(CHUNK, a[0].size[1] - at);
            const double *u = ROW(double, a[1], j) + at, *v = ROW(double, a[1], j + 1) + at;
            double *x = ROW(double, a[0], j) + at, *y = ROW(double, a[0], j + 1) + at;
            for (int i = 0; i < n; i++) {
                radius[i] = sqrt(-2 * logarithm(u[i] < 1 ? 1 - u[i] : 1));
                turn[i] = 4 * v[i];
            }
            for (int i = 0; i < n; i++) {
                double rounded = turn[i] + 0x1p52; /* its low bits are the nearest quarter turn */
                uint64_t quarter = to_bits(rounded), odd = 0 - (quarter & 1);
                double t = (turn[i] - (rounded - 0x1p52)) * 1.5707963267948966;
                uint64_t s = to_bits(t * POLY(t * t, sine)), c = to_bits(POLY(t * t, cosine));
                uint64_t swap = (s ^ c) & odd;
                x[i] = radius[i] * from_bits(c ^ swap ^ ((quarter + 1) >> 1 << 63));
                y[i] = radius[i] * from_bits(s ^ swap ^ (quarter >> 1 << 63));
            }
        }
}

#define NORMALS_KERNELS \
    X(inverse_normal, "fdn fdn", 0) \
    X(moro, "fdn fdn", 0) \
    X(box_muller, "fdn fdn", 0)
