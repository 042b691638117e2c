/* Rank-1 lattices of at most 2^32 points, so that an index times a component fits 64 bits. */
static void lattice(const Array *a, const int64_t *ints) {
    double table[CHUNK], size = (double)ints[1];
    uint64_t modulus = ints[1];
    ptrdiff_t count = a[0].size[2];
    EACH_LANE(a[0]) {
        double *restrict out = LANE(double, a[0], j, r), shift = *LANE(double, a[2], j, r);
        uint64_t z = *LANE(uint64_t, a[1], j, r);
        table[0] = 0;
        double step = (double)z;
        for (int half = 1; half < MIN(CHUNK, count); half *= 2, step = wrap(2 * step, size))
            for (int i = 0; i < half; i++) table[half + i] = wrap(table[i] + step, size);
        for (ptrdiff_t at = 0; at < count; at += CHUNK) {
            int n = (int)MIN(CHUNK, count - at);
            double offset = a[3].data ? 0 : (double)((uint64_t)(ints[0] + at) * z % modulus);
            for (int i = 0; a[3].data && i < n; i++)
                table[i] = (double)((uint64_t)ROW(double, a[3], r)[at + i] * z % modulus);
            if (modulus & (modulus - 1))
                for (int i = 0; i < n; i++)
                    out[at + i] = wrap(wrap(table[i] + offset, size) / size + shift, 1);
            else /* a power of two has an exact reciprocal */
                for (int i = 0; i < n; i++)
                    out[at + i] = wrap(wrap(table[i] + offset, size) * (1 / size) + shift, 1);
            for (int i = 0; ints[2] && i < n; i++) {
                double folded = 2 * MIN(out[at + i], 1 - out[at + i]);
                out[at + i] = MIN(folded, BELOW_ONE);
            }
        }
    }
}

#define LATTICE_KERNELS \
    X(lattice, "fdrn udr fdr Frn", 3)
