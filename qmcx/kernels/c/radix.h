/* Sequences in a prime base b. A coordinate is an exact integer below b^D <= 2^52 until the one
 * division that scales it, so no table size or block boundary can change a bit. */

enum { IDENTITY, FAURE, RANDOM };
#define HALTON_TABLE 4096 /* values of the lowest digits that are tabulated: 32 kB */
#define MOST_DIGITS 53    /* base 2 has 52, and one more ends a recursion */

/* Returns the largest power of the base up to 2^52, and writes its exponent to `digits`. */
INLINE uint64_t capacity(uint64_t base, int *digits) {
    uint64_t power = 1, limit = (1ULL << 52) / base;
    for (*digits = 0; power <= limit; ++*digits) power *= base;
    return power;
}

/* Faure (1992), "Good permutations for extreme discrepancy", by its recursion on the base. */
static uint32_t faure_digit(uint32_t digit, uint32_t base) {
    if (base <= 2) return digit;
    uint32_t half = base / 2;
    if (base % 2 == 0) return 2 * faure_digit(digit % half, half) + (digit >= half);
    if (digit == half) return half;
    uint32_t image = faure_digit(digit - (digit > half), base - 1);
    return image + (image >= half);
}

typedef struct {
    uint64_t base, key;
    int mode, digits;
} Radical;

/* Writes the permuted values of the digits first, first + 1, ... at one position. */
static void map_digits(const Radical *h, int position, uint64_t first, int n, double *out) {
    if (h->mode == RANDOM) {
        Shuffle s;
        shuffle_init(&s, word(h->key, position), h->base);
        if (n == 1)
            *out = wrap(shuffle_walk(&s, (double)first) + s.rotation, s.size);
        else
            shuffle_range(&s, out, first, n);
    } else if (h->mode == FAURE)
        for (int i = 0; i < n; i++) out[i] = faure_digit((uint32_t)first + i, (uint32_t)h->base);
    else
        for (int i = 0; i < n; i++) out[i] = (double)first + i;
}

typedef struct {
    uint64_t quotient[MOST_DIGITS]; /* the last index seen, without its lowest k digits */
    double sum[MOST_DIGITS];        /* what the digits from k upwards add to the coordinate */
} Memo;

/* Returns what the digits of `rest`, from `position` upwards, add to the coordinate. Digits that
 * have not changed since the last call are not computed again. */
static double upper_digits(const Radical *h, Memo *memo, const double *weight, int position,
                           uint64_t rest) {
    if (position == h->digits) return 0;
    if (memo->quotient[position] != rest) {
        double image = 0;
        if (rest || h->mode == RANDOM) map_digits(h, position, rest % h->base, 1, &image);
        memo->quotient[position] = rest;
        memo->sum[position] = image * weight[position] +
                              upper_digits(h, memo, weight, position + 1, rest / h->base);
    }
    return memo->sum[position];
}

/* A coordinate is a table entry for the index's lowest digits, plus what the higher digits add. The
 * table covers more than one digit only in bases up to 64, which is the size of `images`. */
static void halton(const Array *a, const int64_t *ints) {
    double table[HALTON_TABLE], images[64], weight[MOST_DIGITS];
    ptrdiff_t count = a[0].size[2];
    EACH_LANE(a[0]) {
        double *restrict out = LANE(double, a[0], j, r);
        Radical h = {*LANE(uint64_t, a[1], j, r), 0, (int)ints[1], 0};
        uint64_t origin = *LANE(uint64_t, a[2], j, r), b = h.base, span = 1;
        double scale = (double)capacity(b, &h.digits);
        double below = *LANE(double, a[4], j, r), shift = *LANE(double, a[5], j, r);
        if (a[3].data) h.key = *LANE(uint64_t, a[3], j, r);
        weight[h.digits - 1] = 1;
        for (int k = h.digits - 1; k > 0; k--) weight[k - 1] = weight[k] * b;
        /* The table holds what the lowest `low` digits add, for each of their `span` values. */
        int low = 0;
        table[0] = 0;
        for (; !a[6].data && span * b <= (uint64_t)MIN(HALTON_TABLE, count); span *= b, low++) {
            double *image = low ? images : table;
            map_digits(&h, low, 0, (int)b, image);
            if (!low)
                for (uint64_t i = 0; i < b; i++) table[i] *= weight[0];
            for (uint64_t digit = b; low && digit-- > 0;)
                for (uint64_t i = 0; i < span; i++)
                    table[digit * span + i] = table[i] + image[digit] * weight[low];
        }
        Memo memo;
        memset(memo.quotient, 0xFF, sizeof memo.quotient);
        for (ptrdiff_t at = 0; at < count;) {
            uint64_t index = origin + (a[6].data ? (uint64_t)ROW(double, a[6], r)[at]
                                                 : (uint64_t)(ints[0] + at));
            uint64_t period = low ? span : b, first = index % period;
            int n = a[6].data ? 1 : (int)MIN((ptrdiff_t)MIN(period - first, HALTON_TABLE), count - at);
            const double *source = low ? table + first : table;
            if (!low) {
                map_digits(&h, 0, first, n, table);
                for (int i = 0; i < n; i++) table[i] *= weight[0];
            }
            double offset = upper_digits(&h, &memo, weight, low ? low : 1, index / period);
            for (int i = 0; i < n; i++) {
                double x = (source[i] + offset + below) / scale;
                out[at + i] = wrap(MIN(x, BELOW_ONE) + shift, 1);
            }
            at += n;
        }
    }
}

#define FAURE_TABLE 32768 /* digits times span; the sampler keeps the base below 8192 */
#define FAURE_CHUNK 512

INLINE uint32_t add_digit(uint32_t x, uint32_t y, uint32_t base) { return MIN(x + y, x + y - base); }

/* The generator is linear, so each output digit is a table entry for the index's lowest digits plus
 * one offset for the others, modulo the base. */
static void faure(const Array *a, const int64_t *ints) {
    uint16_t table[FAURE_TABLE + 32] = {0}, few[FAURE_CHUNK] = {0};
    uint32_t b = (uint32_t)ints[1], offset[MOST_DIGITS], group[FAURE_CHUNK];
    double value[FAURE_CHUNK];
    ptrdiff_t count = a[0].size[2];
    int digits, columns = (int)a[1].size[3] - 1, per_few = 0, per_group = 0, low = 0;
    double scale = (double)capacity(b, &digits);
    uint32_t span = 1;
    for (uint64_t power = b; power < 1u << 16; power *= b) per_few++;
    for (uint64_t power = b; power < 1u << 31; power *= b) per_group++;
    for (; !a[3].data && span < 64 && low < columns; low++) span *= b;
    EACH_LANE(a[0]) {
        double *restrict out = LANE(double, a[0], j, r), below = *LANE(double, a[2], j, r);
        const char *matrix = LANE(char, a[1], j, r);
        /* Output digit p of each value of the lowest index digits, filled by doubling. */
        for (int p = 0; p < digits; p++) {
            const uint64_t *row = (const uint64_t *)(matrix + p * a[1].stride[2]);
            uint16_t *entry = table + p * span;
            entry[0] = 0;
            for (uint32_t k = 0, done = 1; done < span; k++)
                for (uint32_t end = done * b, step = (uint32_t)row[k]; done < end;) {
                    uint32_t n = MIN(done, end - done);
                    uint16_t *restrict next = entry + done;
                    for (uint32_t i = 0; i < n; i++) next[i] = (uint16_t)add_digit(entry[i], step, b);
                    done += n, step = add_digit(step, step, b);
                }
        }
        for (ptrdiff_t at = 0; at < count;) {
            uint64_t index = a[3].data ? (uint64_t)ROW(double, a[3], r)[at] : (uint64_t)(ints[0] + at);
            uint32_t first = index % span, upper[MOST_DIGITS];
            int n = (int)MIN((ptrdiff_t)MIN(span - first, FAURE_CHUNK), count - at), used = low;
            int padded = (n + 31) & ~31;
            for (uint64_t rest = index / span; rest; rest /= b) upper[used++] = rest % b;
            for (int p = 0; p < digits; p++) {
                const uint64_t *row = (const uint64_t *)(matrix + p * a[1].stride[2]);
                uint32_t sum = (uint32_t)row[columns];
                for (int k = low; k < used; k++) sum += (uint32_t)row[k] * upper[k];
                offset[p] = sum % b;
            }
            /* Digits accumulate in 16-bit integers, then in 32-bit ones, and then in the double. */
            for (int i = 0; i < padded; i++) value[i] = 0;
            for (int p = 0; p < digits;) {
                double power = 1;
                for (int i = 0; i < padded; i++) group[i] = 0;
                for (int end = MIN(p + per_group, digits); p < end;) {
                    uint32_t step = 1;
                    for (int stop = MIN(p + per_few, end); p < stop; p++, step *= b) {
                        const uint16_t *entry = table + p * span + first;
                        uint16_t base = b, kept = step > 1 ? base : 0, add = offset[p];
                        for (int i = 0; i < padded; i++) {
                            uint16_t sum = entry[i] + add, less = sum - base;
                            few[i] = few[i] * kept + MIN(sum, less);
                        }
                    }
                    for (int i = 0; i < padded; i++) group[i] = group[i] * step + few[i];
                    power *= step;
                }
                for (int i = 0; i < padded; i++) value[i] = value[i] * power + (int32_t)group[i];
            }
            for (int i = 0; i < n; i++) out[at + i] = MIN((value[i] + below) / scale, BELOW_ONE);
            at += n;
        }
    }
}

#define RADIX_KERNELS \
    X(halton, "fdrn udr udr Udr fdr fdr Frn", 2) \
    X(faure, "fdrn udrpk fdr Frn", 2)
