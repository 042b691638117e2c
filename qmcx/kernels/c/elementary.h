/* The exponential and the normal distribution, without branches, so that loops over them vectorise.
 * experiments/coefficients.py fits the coefficients. */

/* (exp(r) - 1 - r) / r^2 for |r| <= log(2) / 2. */
static const double EXP_SERIES[] = {
    0.5000000000000001,     0.1666666666666664,    0.04166666666662429,
    0.008333333333360145,   0.0013888888917153058, 0.00019841269772864325,
    2.4801521369638372e-05, 2.755736857403957e-06, 2.7620060739831494e-07,
    2.506334803660324e-08};

/* P(x) / Q(x) = Phi(-x) exp(x^2 / 2), a multiple of Mills's ratio, for 0 <= x <= 40. */
static const double MILLS_P[] = {
    0.5,                  0.774970673569519,     0.5941726707389823,   0.2894139900560547,
    0.09773175829388349,  0.02363097453423277,   0.004090808652664584, 0.0004905800005514223,
    3.72630654765878e-05, 1.3857549371105948e-06};
static const double MILLS_Q[] = {
    1.0,                  2.3478259079418944,    2.561639384878068,     1.714769061943799,
    0.7822629318408519,   0.2550445045401768,    0.060456823892843625,  0.010347541277638981,
    0.001233175273047252, 9.340465352103867e-05, 3.4735725070804414e-06};

#define ROUNDER 0x1.8p52   /* adding it rounds to an integer, which is then the sum's low bits */
#define NORMAL_RANGE 40.0  /* beyond it the normal density and tail are 0 in doubles */

/* exp(x + small) as 2^k exp(r), for |x| < 1400 and |small| < 1e-4. The reduction is that of Cody
 * and Waite (1980), "Software Manual for the Elementary Functions": k times the leading part of
 * log 2 is exact. 2^k comes in two factors, so the last product rounds to a subnormal number,
 * 0 or infinity just where it should. */
INLINE double exponential_of_sum(double x, double small) {
    const double log2_e = 1.4426950408889634;
    const double ln2_high = 0x1.62e42feep-1, ln2_low = 0x1.a39ef35793c76p-33;
    double rounded = MULADD(x, log2_e, ROUNDER), k = rounded - ROUNDER;
    double r = MULADD(k, -ln2_high, x) + MULADD(k, -ln2_low, small);
    double y = 1 + MULADD(r * r, POLY(r, EXP_SERIES), r);
    uint64_t exponents = to_bits(rounded) + 2 * 1023, half = exponents >> 1; /* with both biases */
    return y * from_bits(half << 52) * from_bits((exponents - half) << 52);
}

/* exp(x) to about one unit in the last place, for every x. NaN stays NaN. */
INLINE double exponential(double x) {
    x = x > 710 ? 710 : x;
    x = x < -746 ? -746 : x;
    return exponential_of_sum(x, -0.0); /* adding -0 changes nothing, so it is compiled away */
}

/* exp(-x^2 / 2) for 0 <= x <= NORMAL_RANGE. Rounding x^2 would cost x^2 / 2 units in the last
 * place, so x is split into 26 leading bits, whose square is exact, and the rest. */
INLINE double half_gaussian(double x) {
    double head = from_bits(to_bits(x) >> 27 << 27);
    return exponential_of_sum(-0.5 * head * head, 0.5 * (head - x) * (head + x));
}

INLINE double normal_distance(double x) { return fabs(x) > NORMAL_RANGE ? NORMAL_RANGE : fabs(x); }

/* The standard normal density. */
INLINE double normal_density(double x) {
    return 0.3989422804014327 * half_gaussian(normal_distance(x)); /* 1 / sqrt(2 pi) */
}

/* The standard normal distribution function, with a relative error under 2e-15 until it
 * underflows. For an upper tail, call it at -x. */
INLINE double normal_cdf(double x) {
    double distance = normal_distance(x);
    double tail = POLY(distance, MILLS_P) / POLY(distance, MILLS_Q) * half_gaussian(distance);
    return x > 0 ? 1 - tail : tail;
}

/* The three functions above, as kernels. `out` may be the input itself. */
#define EACH_VALUE(a, function)                                          \
    for (ptrdiff_t j = 0, n = a[0].size[1]; j < a[0].size[0]; j++) {     \
        double *out = ROW(double, a[0], j), *in = ROW(double, a[1], j);  \
        for (ptrdiff_t i = 0; i < n; i++) out[i] = function(in[i]);      \
    }

static void exponentials(const Array *a, const int64_t *ints) { EACH_VALUE(a, exponential) }

static void normal_densities(const Array *a, const int64_t *ints) { EACH_VALUE(a, normal_density) }

static void normal_cdfs(const Array *a, const int64_t *ints) { EACH_VALUE(a, normal_cdf) }

#define ELEMENTARY_KERNELS \
    X(exponentials, "fdn fdn", 0) \
    X(normal_densities, "fdn fdn", 0) \
    X(normal_cdfs, "fdn fdn", 0)
