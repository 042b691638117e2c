/* Scalar helpers without branches, so that loops over them vectorise. */
#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
#else
#define INLINE static __forceinline
#define UNROLL
#endif

#ifdef FUSED
#define MULADD(a, b, c) __builtin_fma(a, b, c)
#else
#define MULADD(a, b, c) ((a) * (b) + (c))
#endif

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define ROW(type, a, i) ((type *)((a).data + (i) * (a).stride[0]))
#define LANE(type, a, j, r) ((type *)((a).data + (j) * (a).stride[0] + (r) * (a).stride[1]))
/* A lane is one coordinate j of one replicate r. */
#define EACH_LANE(out)                            \
    for (ptrdiff_t j = 0; j < (out).size[0]; j++) \
        for (ptrdiff_t r = 0; r < (out).size[1]; r++)

#define CHUNK 256 /* items of scratch space that stay in the first-level cache */
#define BELOW_ONE 0x1.fffffffffffffp-1
#define GOLDEN 0x9E3779B97F4A7C15ULL
#define ONE_BITS 0x3FF0000000000000ULL
#define FRACTION 0x000FFFFFFFFFFFFFULL

INLINE double from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, 8);
    return x;
}

INLINE uint64_t to_bits(double x) {
    uint64_t bits;
    memcpy(&bits, &x, 8);
    return bits;
}

/* Returns output number `counter` of SplitMix64 seeded by `key` (Steele, Lea and Flood, 2014). */
INLINE uint64_t word(uint64_t key, uint64_t counter) {
    uint64_t x = key + (counter + 1) * GOLDEN;
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL;
    return x ^ (x >> 31);
}

/* A keyed 32-bit hash, with the multipliers of MurmurHash3's finaliser. */
INLINE uint32_t hash32(uint32_t x, uint64_t key) {
    x = (x ^ (uint32_t)key) * 0x9E3779B1u;
    x = ((x ^ (x >> 16)) + (uint32_t)(key >> 32)) * 0x85EBCA6Bu;
    x = (x ^ (x >> 13)) * 0xC2B2AE35u;
    return x ^ (x >> 16);
}

INLINE double wrap(double x, double modulus) { return x >= modulus ? x - modulus : x; }

/* Evaluates a polynomial at x by Horner's rule. The coefficients come lowest power first. */
INLINE double polynomial(double x, const double *c, int count) {
    double y = c[count - 1];
    UNROLL
    for (int k = count - 2; k >= 0; k--) y = MULADD(y, x, c[k]);
    return y;
}
#define POLY(x, c) polynomial(x, c, COUNT(c))

/* Returns log(x) for a positive x that is not subnormal, by the series of 2 atanh((m-1)/(m+1)). */
INLINE double logarithm(double x) {
    static const double series[] = {2. / 3,  2. / 5,  2. / 7,  2. / 9,  2. / 11,
                                    2. / 13, 2. / 15, 2. / 17, 2. / 19, 2. / 21};
    const uint64_t root_half = 0x3FE6A09E667F3BCDULL;
    uint64_t bits = to_bits(x) + (ONE_BITS - root_half);
    double exponent = from_bits(to_bits(0x1p52) | (bits >> 52)) - (0x1p52 + 1023);
    double m = from_bits((bits & FRACTION) + root_half);
    double s = (m - 1) / (m + 1), s2 = s * s;
    return MULADD(exponent, 0.6931471805599453, MULADD(s * s2, POLY(s2, series), 2 * s));
}

INLINE int lowest_bit(uint64_t x) {
#ifdef __GNUC__
    return __builtin_ctzll(x);
#else
    int k = 0;
    while (!(x >> k & 1)) k++;
    return k;
#endif
}
