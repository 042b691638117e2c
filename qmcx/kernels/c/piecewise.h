/* Evaluates a piecewise polynomial whose pieces have equal widths. */

#define TERMS 12 /* the coefficients of a piece; a fixed count lets the loop unroll */

static void piecewise(const Array *a, const int64_t *ints) {
    const double per_unit = (double)ints[0], half = (double)(a[2].size[0] / 2);
    const int usable = a[2].size[1] == TERMS;
    for (ptrdiff_t j = 0; j < a[0].size[0]; j++) {
        double *out = ROW(double, a[0], j);
        const double *in = ROW(double, a[1], j);
        for (ptrdiff_t i = 0; i < a[0].size[1]; i++) {
            double scaled = in[i] * per_unit, piece = floor(scaled);
            if (usable && piece >= -half && piece < half) {
                const double *coefficients = ROW(double, a[2], (ptrdiff_t)(piece + half));
                out[i] = polynomial(2 * (scaled - piece) - 1, coefficients, TERMS);
            } else
                out[i] = NAN;
        }
    }
}

#undef TERMS

#define PIECEWISE_KERNELS X(piecewise, "fdn fdn fkw", 1)
