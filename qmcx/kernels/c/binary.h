/* Digital sequences in base 2. A coordinate is a 52-bit integer until it is written. */

/* Applies Matousek's (1998) scramble. `image` is column p of a random unit lower-triangular matrix,
 * and is added to each generator column that has digit p set. Counters below 64 are reserved for
 * the shifts. */
static void scramble(const Array *a, const int64_t *ints) {
    int count = (int)a[0].size[2];
    EACH_LANE(a[0]) {
        uint64_t *restrict out = LANE(uint64_t, a[0], j, r), key = *LANE(uint64_t, a[2], j, r);
        const uint64_t *columns = LANE(uint64_t, a[1], j, r);
        memset(out, 0, count * sizeof *out);
        for (int p = 0; p < count; p++) {
            uint64_t image = (word(key, 64 + p) | 1ULL << 63) >> (12 + p);
            for (int k = p; k < count; k++) out[k] ^= image & (0 - (columns[k] >> (51 - p) & 1));
        }
    }
}

/* Returns the XOR of the columns that the bits of the index's Gray code select. */
INLINE uint64_t gray_point(const uint64_t *columns, uint64_t index) {
    uint64_t x = 0;
    for (uint64_t gray = index ^ index >> 1; gray; gray &= gray - 1) x ^= columns[lowest_bit(gray)];
    return x;
}

/* Applies Owen's (1995) scramble to the leading 30 digits, and randomises the later digits. One
 * 32-bit hash holds the 31 coin flips of a subtree five digits deep. */
INLINE void nest(uint64_t *x, int n, const uint64_t *keys) {
    uint32_t head[CHUNK], flips[CHUNK];
    int padded = (n + 15) & ~15;
    for (int i = 0; i < padded; i++) head[i] = (uint32_t)(x[i] >> 22), flips[i] = 0;
    for (int level = 0; level < 6; level++)
        for (int i = 0; i < padded; i++) {
            uint32_t coins = hash32(head[i] >> (30 - 5 * level), keys[level]), f = flips[i];
            uint32_t leaf = (head[i] >> (25 - 5 * level) & 31) | 32;
            UNROLL
            for (int depth = 5; depth > 0; depth--) f = f + f + (coins >> (leaf >> depth) & 1);
            flips[i] = f;
        }
    for (int i = 0; i < padded; i++) head[i] = hash32(head[i], keys[6]) >> 10;
    for (int i = 0; i < padded; i++) x[i] ^= (uint64_t)flips[i] << 22 | head[i];
}

#define BY_BYTES 64 /* the number of points at which `byte_tables` become worth building */

/* Builds a table for each byte of an index, holding what each value of that byte adds to the point.
 * Returns the number of tables. */
INLINE int byte_tables(uint64_t tables[][256], const uint64_t *columns, int bits) {
    for (int k = 0; k < bits; k++) {
        uint64_t *table = tables[k / 8], step = gray_point(columns, 1ULL << k);
        table[0] = 0;
        for (int i = 0, half = 1 << k % 8; i < half; i++) table[half + i] = table[i] ^ step;
    }
    return (bits + 7) / 8;
}

/* Writes the points at the indices in `order`, looking up two bytes of an index at a time. */
INLINE void look_up(uint64_t *restrict x, const double *order, int n, uint64_t tables[][256],
                    int bytes) {
    uint64_t index[CHUNK];
    int top = bytes - 1;
    for (int i = 0; i < n; i++) index[i] = whole(order[i]);
    for (int i = 0; i < n; i++) x[i] = bytes % 2 ? tables[top][index[i] >> 8 * top & 255] : 0;
    for (int k = 0; k + 1 < bytes; k += 2)
        for (int i = 0; i < n; i++) {
            uint64_t pair = index[i] >> 8 * k;
            x[i] ^= tables[k][pair & 255] ^ tables[k + 1][pair >> 8 & 255];
        }
}

static void digital(const Array *a, const int64_t *ints) {
    uint64_t start = ints[0], table[CHUNK], x[CHUNK] = {0}, keys[7] = {0}, tables[7][256];
    ptrdiff_t count = a[0].size[2];
    int nested = (int)ints[1];
    double one = a[2].data ? BELOW_ONE : 1; /* this puts a random point mid-way in its cell */
    EACH_LANE(a[0]) {
        double *restrict out = LANE(double, a[0], j, r);
        const uint64_t *columns = LANE(uint64_t, a[1], j, r);
        uint64_t key = a[2].data ? *LANE(uint64_t, a[2], j, r) : 0;
        uint64_t shift = a[2].data && !nested ? word(key, 0) >> 12 : 0;
        for (int k = 0; nested && k < 7; k++) keys[k] = word(key, k);
        /* Gray coding is linear, so a point is a table entry plus one offset for its chunk. */
        table[0] = 0;
        for (int k = 0, half = 1; half < CHUNK && k < a[1].size[2]; k++, half *= 2) {
            uint64_t step = gray_point(columns, half);
            for (int i = 0; i < half; i++) table[half + i] = table[i] ^ step;
        }
        int bytes = 0;
        if (a[3].data && count >= BY_BYTES) bytes = byte_tables(tables, columns, (int)a[1].size[2]);
        for (ptrdiff_t at = 0; at < count;) {
            int low = (start + at) % CHUNK, n = (int)MIN(CHUNK - low, count - at);
            uint64_t offset = gray_point(columns, start + at - low) ^ shift;
            const uint64_t *source = table + low;
            if (a[3].data) {
                const double *order = ROW(double, a[3], r) + at;
                if (bytes)
                    look_up(x, order, n, tables, bytes);
                else
                    for (int i = 0; i < n; i++) x[i] = gray_point(columns, whole(order[i]));
                source = x, offset = shift;
            }
            if (nested) {
                for (int i = 0; i < n; i++) x[i] = source[i] ^ offset;
                nest(x, n, keys);
                source = x, offset = 0;
            }
            offset |= ONE_BITS;
            for (int i = 0; i < n; i++) out[at + i] = from_bits(source[i] ^ offset) - one;
            at += n;
        }
    }
}

#define BINARY_KERNELS \
    X(scramble, "udrk udrk udr", 0) \
    X(digital, "fdrn udrk Udr Frn", 2)
