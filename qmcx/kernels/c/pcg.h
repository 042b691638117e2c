/* O'Neill's (2014) PCG64 (XSL RR 128/64), value for value as NumPy's. */

typedef struct {
    uint64_t high, low;
} Wide;

typedef struct {
    Wide times, plus;
} Affine;

INLINE Wide wide_muladd(Wide a, Wide b, Wide c) {
#ifdef __SIZEOF_INT128__
    unsigned __int128 product = (unsigned __int128)a.low * b.low;
    uint64_t low = (uint64_t)product, high = (uint64_t)(product >> 64);
#else
    uint64_t a0 = (uint32_t)a.low, a1 = a.low >> 32, b0 = (uint32_t)b.low, b1 = b.low >> 32;
    uint64_t middle = a1 * b0 + (a0 * b0 >> 32), low = a.low * b.low;
    uint64_t high = a1 * b1 + (middle >> 32) + ((a0 * b1 + (uint32_t)middle) >> 32);
#endif
    low += c.low;
    return (Wide){high + a.high * b.low + a.low * b.high + c.high + (low < c.low), low};
}

/* Returns the affine map composed with itself `count` times. */
static Affine repeated(Affine map, uint64_t count) {
    const Wide zero = {0, 0};
    Affine total = {{0, 1}, {0, 0}};
    for (; count; count >>= 1) {
        if (count & 1)
            total = (Affine){wide_muladd(total.times, map.times, zero),
                             wide_muladd(total.plus, map.times, map.plus)};
        map = (Affine){wide_muladd(map.times, map.times, zero),
                       wide_muladd(map.plus, map.times, map.plus)};
    }
    return total;
}

INLINE uint64_t pcg_output(Wide state) {
    uint64_t x = state.high ^ state.low, turn = state.high >> 58;
    return x >> turn | x << (-turn & 63);
}

/* A point takes d successive values, so each coordinate leaps d steps at a time. */
static void pcg64(const Array *a, const int64_t *ints) {
    ptrdiff_t d = a[0].size[0], count = a[0].size[2];
    uint64_t bits[CHUNK];
    for (ptrdiff_t r = 0; r < a[0].size[1]; r++) {
        uint64_t key = *LANE(uint64_t, a[1], 0, r);
        Affine step = {{0x2360ED051FC65DA4ULL, 0x4385DF649FCCF645ULL},
                       {word(key, 2), word(key, 3) | 1}};
        Affine skip = repeated(step, ints[0] * d), leap = repeated(step, d);
        Wide first = wide_muladd((Wide){word(key, 0), word(key, 1)}, skip.times, skip.plus);
        for (ptrdiff_t j = 0; j < d; j++) {
            double *restrict out = LANE(double, a[0], j, r);
            Wide state = first = wide_muladd(first, step.times, step.plus);
            for (ptrdiff_t at = 0; at < count; at += CHUNK) {
                int n = (int)MIN(CHUNK, count - at);
                for (int i = 0; i < n; i++) {
                    bits[i] = pcg_output(state);
                    state = wide_muladd(state, leap.times, leap.plus);
                }
                for (int i = 0; i < n; i++)
                    out[at + i] = unit(bits[i]);
            }
        }
    }
}

#define PCG_KERNELS \
    X(pcg64, "fdrn udr", 1)
