/* Matsumoto and Nishimura (1998), "Mersenne Twister", value for value as NumPy's MT19937. */

#define TWISTER_WORDS 624
#define TWISTER_LAG 397
#define TWISTER_VALUES (TWISTER_WORDS / 2) /* two words make a value */
#define TWISTER_BATCH (8 * TWISTER_VALUES) /* values gathered before they go to their lanes */

INLINE uint32_t twisted(uint32_t word, uint32_t next, uint32_t far) {
    uint32_t y = (word & 0x80000000u) | (next & 0x7FFFFFFFu);
    return far ^ y >> 1 ^ ((0 - (y & 1)) & 0x9908B0DFu);
}

/* The next state goes after the last one, so that no index wraps and the loop vectorises. */
INLINE void twist(uint32_t *state) {
    for (int i = 0; i < TWISTER_WORDS; i++)
        state[TWISTER_WORDS + i] = twisted(state[i], state[i + 1], state[i + TWISTER_LAG]);
    memcpy(state, state + TWISTER_WORDS, TWISTER_WORDS * sizeof *state);
}

INLINE uint32_t tempered(uint32_t y) {
    y ^= y >> 11;
    y ^= y << 7 & 0x9D2C5680u;
    y ^= y << 15 & 0xEFC60000u;
    return y ^ y >> 18;
}

/* Distributes a replicate's values number `first`, `first` + 1, ... to their points'
 * coordinates. */
INLINE void deal(const Array *out, ptrdiff_t r, const double *values, int n, ptrdiff_t first) {
    ptrdiff_t d = out->size[0], j = first % d, point = first / d;
    for (int k = 0; k < MIN(n, d); k++) {
        double *restrict lane = LANE(double, *out, j, r) + point;
        for (ptrdiff_t at = k; at < n; at += d) *lane++ = values[at];
        if (++j == d) j = 0, point++;
    }
}

static void twister(const Array *a, const int64_t *ints) {
    int64_t first = ints[0] * a[0].size[0], end = first + a[0].size[0] * a[0].size[2];
    int64_t page_size = ints[1];
    uint32_t state[2 * TWISTER_WORDS];
    double values[TWISTER_BATCH];
    for (ptrdiff_t r = 0; r < a[0].size[1]; r++)
        for (int64_t page = first / page_size; page * page_size < end; page++) {
            uint64_t key = word(*LANE(uint64_t, a[1], 0, r), page);
            for (int i = 0; i < TWISTER_WORDS; i++) state[i] = (uint32_t)(word(key, i) >> 32);
            int64_t at = page * page_size, stop = MIN(at + page_size, end);
            for (; at + TWISTER_VALUES <= first; at += TWISTER_VALUES) twist(state);
            for (int n; at < stop; at += n) {
                for (n = 0; n < TWISTER_BATCH && at + n < stop; n += TWISTER_VALUES) {
                    uint32_t words[TWISTER_WORDS];
                    twist(state);
                    for (int i = 0; i < TWISTER_WORDS; i++) words[i] = tempered(state[i]);
                    for (int i = 0; i < TWISTER_VALUES; i++)
                        values[n + i] = unit((uint64_t)words[2 * i] << 32 | words[2 * i + 1]);
                }
                int64_t from = MAX(at, first), to = MIN(at + n, stop);
                deal(&a[0], r, values + (from - at), (int)(to - from), from - first);
            }
        }
}

#define TWISTER_KERNELS X(twister, "fdrn udr", 2)
