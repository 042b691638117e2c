/* Multiples of a number modulo 1, in 64-bit fixed point, where overflow does the reduction. */

INLINE uint64_t reversed_bits(uint64_t x) {
    x = (x & 0x5555555555555555ULL) << 1 | (x >> 1 & 0x5555555555555555ULL);
    x = (x & 0x3333333333333333ULL) << 2 | (x >> 2 & 0x3333333333333333ULL);
    x = (x & 0x0F0F0F0F0F0F0F0FULL) << 4 | (x >> 4 & 0x0F0F0F0F0F0F0F0FULL);
    x = (x & 0x00FF00FF00FF00FFULL) << 8 | (x >> 8 & 0x00FF00FF00FF00FFULL);
    x = (x & 0x0000FFFF0000FFFFULL) << 16 | (x >> 16 & 0x0000FFFF0000FFFFULL);
    return x << 32 | x >> 32;
}

/* Both the index and its reversal are sums over its bits, so a point is an entry of one table
 * plus one offset for its chunk. */
static void weyl(const Array *a, const int64_t *ints) {
    uint64_t start = ints[0], table[CHUNK];
    int reverse = (int)ints[1];
    uint64_t tent = ints[2] != 0;
    ptrdiff_t count = a[0].size[2];
    double one = a[2].data ? BELOW_ONE : 1; /* this puts a random point mid-way in its cell */
    EACH_LANE(a[0]) {
        double *restrict out = LANE(double, a[0], j, r);
        uint64_t step = *LANE(uint64_t, a[1], j, r);
        uint64_t shift = a[2].data ? *LANE(uint64_t, a[2], j, r) : 0;
        table[0] = 0;
        for (uint64_t half = 1; half < CHUNK && half < start + count; half *= 2) {
            uint64_t term = (reverse ? reversed_bits(half) : half) * step;
            for (uint64_t i = 0; i < half; i++) table[half + i] = table[i] + term;
        }
        for (ptrdiff_t at = 0; at < count;) {
            int low = a[3].data ? 0 : (start + at) % CHUNK, n = (int)MIN(CHUNK - low, count - at);
            uint64_t first = start + at - low;
            uint64_t offset = (reverse ? reversed_bits(first) : first) * step + shift;
            if (a[3].data) {
                const double *order = ROW(double, a[3], r) + at;
                for (int i = 0; i < n; i++) {
                    uint64_t index = whole(order[i]);
                    table[i] = (reverse ? reversed_bits(index) : index) * step;
                }
                offset = shift;
            }
            for (int i = 0; i < n; i++) {
                uint64_t x = table[low + i] + offset;
                x = x << tent ^ (0 - (x >> 63 & tent));
                out[at + i] = from_bits(ONE_BITS | x >> 12) - one;
            }
            at += n;
        }
    }
}

static void van_der_corput(const Array *a, const int64_t *ints) {
    ptrdiff_t n = a[0].size[2];
    EACH_LANE(a[0]) {
        double *restrict out = LANE(double, a[0], j, r), shift = *LANE(double, a[1], j, r);
        for (ptrdiff_t i = 0; i < n; i++)
            out[i] = wrap(from_bits(ONE_BITS | reversed_bits(whole(out[i])) >> 12) - 1 + shift, 1);
    }
}

#define WEYL_KERNELS \
    X(weyl, "fdrn udr Udr Frn", 3) \
    X(van_der_corput, "fdrn fdr", 0)
