/* Keyed permutations and jittered cells. Indices are doubles, which hold them exactly. */

/* Converts an index held in a double to an integer. Unlike a cast, this vectorises on every CPU. */
INLINE uint64_t whole(double index) { return to_bits(index + 0x1p52) & FRACTION; }

/* Turns a random word's leading bits into the midpoint of one of 2^52 equal parts of [0, 1]. */
INLINE double unit(uint64_t random) { return from_bits(ONE_BITS | random >> 12) - BELOW_ONE; }

/* A Feistel network on a rectangle of rows and columns that just covers range(size), after Black
 * and Rogaway (2002), "Ciphers with arbitrary finite domains". */
typedef struct {
    uint32_t rows, columns;
    int rounds;
    double size, rotation;
    uint64_t keys[16];
} Shuffle;

INLINE void shuffle_init(Shuffle *s, uint64_t key, uint64_t size) {
    s->rows = (uint32_t)ceil(sqrt((double)size));
    s->columns = (uint32_t)((size + s->rows - 1) / s->rows);
    /* A round shrinks a pair's departure from uniformity by about sqrt(size). */
    s->rounds = size <= 64 ? 16 : size <= 16384 ? 8 : 4;
    s->size = (double)size;
    s->rotation = (double)(word(key, 16) % size);
    for (int k = 0; k < 16; k++) s->keys[k] = word(key, k);
}

INLINE uint32_t feistel_add(uint32_t x, uint32_t other, uint64_t key, uint32_t modulus) {
    x += (uint32_t)(((uint64_t)hash32(other, key) * modulus) >> 32);
    return MIN(x, x - modulus);
}

/* Walks the network's cycle from x until it is back inside the range. */
INLINE double shuffle_walk(const Shuffle *s, double x) {
    uint32_t row = (uint32_t)((uint64_t)x / s->columns);
    uint32_t column = (uint32_t)((uint64_t)x % s->columns);
    do {
        for (int k = 0; k < s->rounds; k += 2) {
            row = feistel_add(row, column, s->keys[k], s->rows);
            column = feistel_add(column, row, s->keys[k + 1], s->columns);
        }
        x = (double)row * s->columns + column;
    } while (x >= s->size);
    return x;
}

static void shuffle_range(const Shuffle *s, double *restrict out, int64_t start, ptrdiff_t count) {
    uint32_t row[CHUNK], column[CHUNK], rows = s->rows, columns = s->columns;
    double width = columns, inverse = 1 / width, size = s->size, rotation = s->rotation;
    for (; count > 0; count -= CHUNK, start += CHUNK, out += CHUNK) {
        int n = (int)MIN(CHUNK, count), padded = (n + 15) & ~15;
        for (int i = 0; i < padded; i++) {
            double x = (double)start + i;
            int32_t quotient = (int32_t)((x + 0.5) * inverse);
            row[i] = quotient;
            column[i] = (int32_t)(x - quotient * width);
        }
        for (int k = 0; k < s->rounds; k += 2) {
            uint64_t first = s->keys[k], second = s->keys[k + 1];
            for (int i = 0; i < padded; i++) row[i] = feistel_add(row[i], column[i], first, rows);
            for (int i = 0; i < padded; i++)
                column[i] = feistel_add(column[i], row[i], second, columns);
        }
        int64_t outside = 0;
        for (int i = 0; i < n; i++) {
            out[i] = (int32_t)row[i] * width + (int32_t)column[i];
            outside |= out[i] >= size;
        }
        for (int i = 0; outside && i < n; i++)
            if (out[i] >= size) out[i] = shuffle_walk(s, out[i]);
        for (int i = 0; i < n; i++) out[i] = wrap(out[i] + rotation, size);
    }
}

static void permutation(const Array *a, const int64_t *ints) {
    EACH_LANE(a[0]) {
        Shuffle s;
        shuffle_init(&s, *LANE(uint64_t, a[1], j, r), ints[1]);
        shuffle_range(&s, LANE(double, a[0], j, r), ints[0], a[0].size[2]);
    }
}

/* Returns floor(x / y) given 1 / y, for integers under 2^51. It is exact because (x + 1/2) / y is
 * at least 1 / 2y from any integer, which is more than the rounding error. */
INLINE double floor_ratio(double x, double inverse) {
    return ((x + 0.5) * inverse - 0.5 + ROUNDER) - ROUNDER;
}

static void unravel(const Array *a, const int64_t *ints) {
    double rest[2 * CHUNK];
    for (ptrdiff_t r = 0; r < a[0].size[1]; r++)
        for (ptrdiff_t at = 0; at < a[0].size[2]; at += 2 * CHUNK) {
            int n = (int)MIN(2 * CHUNK, a[0].size[2] - at);
            memcpy(rest, ROW(double, a[1], r) + at, n * sizeof *rest);
            for (ptrdiff_t j = a[0].size[0] - 1; j >= 0; j--) {
                double parts = *LANE(double, a[2], j, r), inverse = 1 / parts;
                double *restrict out = LANE(double, a[0], j, r) + at;
                for (int i = 0; i < n; i++) {
                    double quotient = floor_ratio(rest[i], inverse);
                    out[i] = rest[i] - quotient * parts;
                    rest[i] = quotient;
                }
            }
        }
}

INLINE double jittered(double cell, uint64_t random, double parts) {
    double x = (cell + unit(random)) / parts;
    return MIN(x, BELOW_ONE);
}

static void jitter(const Array *a, const int64_t *ints) {
    ptrdiff_t n = a[0].size[2];
    uint64_t start = ints[0];
    EACH_LANE(a[0]) {
        double *restrict out = LANE(double, a[0], j, r), parts = *LANE(double, a[1], j, r);
        uint64_t key = *LANE(uint64_t, a[2], j, r);
        if (a[3].data) {
            const double *order = ROW(double, a[3], r);
            for (ptrdiff_t i = 0; i < n; i++)
                out[i] = jittered(out[i], word(key, whole(order[i])), parts);
        } else
            for (ptrdiff_t i = 0; i < n; i++) out[i] = jittered(out[i], word(key, start + i), parts);
    }
}

static void jitter_pairs(const Array *a, const int64_t *ints) {
    ptrdiff_t n = a[0].size[2];
    EACH_LANE(a[0]) {
        double *restrict out = LANE(double, a[0], j, r), parts = *LANE(double, a[1], j, r);
        const double *slots = ROW(double, a[3], r);
        uint64_t key = *LANE(uint64_t, a[2], j, r);
        for (ptrdiff_t i = 0; i < n; i++) {
            uint64_t slot = whole(slots[i]);
            double x = jittered(out[i], word(key, slot >> 1), parts);
            double twice_centre = from_bits(to_bits((2 * out[i] + 1) / parts) & (0 - (slot & 1)));
            out[i] = MIN(fabs(twice_centre - x), BELOW_ONE);
        }
    }
}

/* Row j of a[3] lists the numbers of points that a box can hold on reaching axis j. Row j of a[4]
 * says how many slabs each such box is cut into. */
static void slabs(const Array *a, const int64_t *ints) {
    double rank[CHUNK], count[CHUNK], cuts[CHUNK], per_cut[CHUNK];
    ptrdiff_t last = a[3].size[0] - 1;
    for (ptrdiff_t r = 0; r < a[0].size[1]; r++)
        for (ptrdiff_t at = 0; at < a[0].size[2]; at += CHUNK) {
            int n = (int)MIN(CHUNK, a[0].size[2] - at);
            memcpy(rank, ROW(double, a[2], r) + at, n * sizeof *rank);
            for (int i = 0; i < n; i++) count[i] = ROW(double, a[3], 0)[0];
            for (ptrdiff_t j = 0; j < a[0].size[0]; j++) {
                double *restrict out = LANE(double, a[0], j, r) + at;
                uint64_t key = *LANE(uint64_t, a[1], j, r), start = ints[0] + at;
                for (int i = 0; i < n; i++) out[i] = unit(word(key, start + i));
                if (j == last)
                    for (int i = 0; i < n; i++)
                        out[i] = MIN((rank[i] + out[i]) / count[i], BELOW_ONE);
                if (j >= last) continue;
                for (ptrdiff_t step = 0; step < a[3].size[1]; step++) {
                    double least = ROW(double, a[3], j)[step], k = ROW(double, a[4], j)[step];
                    double inverse = 1 / k;
                    if (!step)
                        for (int i = 0; i < n; i++) cuts[i] = k, per_cut[i] = inverse;
                    else if (k != ROW(double, a[4], j)[step - 1])
                        for (int i = 0; i < n; i++) {
                            cuts[i] = count[i] >= least ? k : cuts[i];
                            per_cut[i] = count[i] >= least ? inverse : per_cut[i];
                        }
                }
                for (int i = 0; i < n; i++) {
                    double slab = floor(((rank[i] + 1) * cuts[i] - 1) / count[i]);
                    double first = floor_ratio(slab * count[i], per_cut[i]);
                    double inside = floor_ratio((slab + 1) * count[i], per_cut[i]) - first;
                    out[i] = MIN((first + out[i] * inside) / count[i], BELOW_ONE);
                    rank[i] -= first;
                    count[i] = inside;
                }
            }
        }
}

#define STRATA_KERNELS \
    X(jitter_pairs, "fdrn fdr udr frn", 0) \
    X(slabs, "fdrn udr frn fks fks", 1) \
    X(permutation, "fdrn udr", 2) \
    X(unravel, "fdrn frn fdr", 0) \
    X(jitter, "fdrn fdr udr Frn", 1)
