/* Runs a user's formula one operation at a time, on chunks of points that stay in the first-level
 * cache. twins/formulas.py describes the instructions, and lists the operations in this order. */

enum {
    OP_LOAD, OP_STORE,
    OP_ADD, OP_SUBTRACT, OP_MULTIPLY, OP_DIVIDE, OP_MAXIMUM, OP_MINIMUM, OP_POWER,
    OP_LESS, OP_AT_MOST, OP_GREATER, OP_AT_LEAST, OP_EQUAL, OP_UNEQUAL, OP_AND, OP_OR,
    OP_NOT, OP_NEGATE, OP_ABS, OP_SQUARE, OP_SQRT, OP_EXP, OP_LOG, OP_SIN, OP_COS, OP_TANH,
    OP_NORMPDF, OP_NORMCDF,
    OP_WHERE,
};
enum { FORMULA_REGISTERS = 32, FORMULA_CODE = 3 /* the place of the code among the arrays */ };

#define LARGEST_ANGLE 1e6 /* up to this angle, the number of quarter turns fits 20 bits */

/* sin(x + quarters pi / 2). The reduction is Cody and Waite's (1980), with pi / 2 in three parts,
 * two of them of 33 bits so that their multiples are exact. Taylor's series then has |r| <= pi / 4. */
INLINE double quarter_sine(double x, uint64_t quarters) {
    static const double sine[] = {-1. / 6,          1. / 120,           -1. / 5040,
                                  1. / 362880,      -1. / 39916800,     1. / 6227020800,
                                  -1. / 1307674368000, 1. / 355687428096000};
    static const double cosine[] = {-1. / 2,       1. / 24,        -1. / 720,
                                    1. / 40320,    -1. / 3628800,  1. / 479001600,
                                    -1. / 87178291200, 1. / 20922789888000};
    double rounded = MULADD(x, 0.6366197723675814, ROUNDER), k = rounded - ROUNDER; /* 2 / pi */
    double r = MULADD(k, -0x1.921fb544p0, x);
    r = MULADD(k, -0x1.3198a2e037073p-69, MULADD(k, -0x1.0b4611a6p-34, r));
    double r2 = r * r;
    double odd = MULADD(r * r2, POLY(r2, sine), r), even = MULADD(r2, POLY(r2, cosine), 1);
    uint64_t quarter = to_bits(rounded) + quarters, swap = 0 - (quarter & 1);
    uint64_t chosen = (to_bits(even) & swap) | (to_bits(odd) & ~swap);
    return from_bits(chosen ^ (quarter >> 1 << 63));
}

INLINE void sines(double *restrict out, const double *restrict in, int n, uint64_t quarters) {
    int64_t large = 0;
    for (int i = 0; i < n; i++) {
        large |= fabs(in[i]) > LARGEST_ANGLE;
        out[i] = quarter_sine(in[i], quarters);
    }
    for (int i = 0; large && i < n; i++)
        if (fabs(in[i]) > LARGEST_ANGLE) out[i] = quarters ? cos(in[i]) : sin(in[i]);
}

/* The logarithm of any double. */
INLINE double any_logarithm(double x) {
    double tiny = x < 0x1p-1000 ? 0x1p100 : 1, shift = x < 0x1p-1000 ? 69.31471805599453 : 0;
    double y = logarithm(x * tiny) - shift;
    y = x == 0 ? -INFINITY : y;
    y = x == INFINITY ? x : y;
    return x >= 0 ? y : NAN;
}

/* Writes exp(y log x), whose error is about |y log x| units in the last place. */
INLINE void powers(double *restrict out, const double *restrict x, const double *restrict y, int n) {
    int64_t unusual = 0;
    for (int i = 0; i < n; i++) out[i] = y[i] * any_logarithm(x[i]);
    for (int i = 0; i < n; i++) {
        unusual |= (out[i] != out[i]) | (int64_t)(to_bits(x[i]) >> 63);
        out[i] = exponential(out[i]);
    }
    for (int i = 0; unusual && i < n; i++)
        if ((isnan(out[i]) || signbit(x[i])) && !isnan(x[i]) && !isnan(y[i]))
            out[i] = pow(x[i], y[i]);
}

/* Returns tanh(x) from (1 - e) / (1 + e), where e = exp(-2 |x|). Near 0 the subtraction would
 * cancel, so 1 - e is computed by a series. */
INLINE double hyperbolic_tangent(double x) {
    double r = -2 * fabs(x), e = exponential(r);
    double rise = r > -0.34 ? -MULADD(r * r, POLY(r, EXP_SERIES), r) : 1 - e;
    return copysign(rise / (1 + e), x);
}

typedef struct {
    const double *values;
    int is_single; /* one value serves every point */
} Operand;

/* A comparison gives 1 or 0, or NaN if either operand is NaN. */
#define TEST(holds) ((x != x) | (y != y) ? NAN : (holds) ? 1. : 0.)

#define OF_ONE(op, formula)                                                \
    case op:                                                               \
        for (int i = 0; i < n; i++) { double x = p[i]; out[i] = formula; } \
        break;

#define OF_TWO(op, formula)                                                              \
    case op:                                                                             \
        if (first.is_single) {                                                           \
            double x = *p;                                                               \
            for (int i = 0; i < n; i++) { double y = q[i]; out[i] = formula; }           \
        } else if (second.is_single) {                                                   \
            double y = *q;                                                               \
            for (int i = 0; i < n; i++) { double x = p[i]; out[i] = formula; }           \
        } else                                                                           \
            for (int i = 0; i < n; i++) { double x = p[i], y = q[i]; out[i] = formula; } \
        break;

INLINE const double *spread_out(Operand operand, double *spare, int n) {
    if (!operand.is_single) return operand.values;
    for (int i = 0; i < n; i++) spare[i] = *operand.values;
    return spare;
}

static void operate(uint64_t op, double *restrict out, Operand first, Operand second, Operand third,
                    int n) {
    const double *restrict p = first.values, *restrict q = second.values;
    double spare[3][CHUNK];
    switch (op) {
        OF_TWO(OP_ADD, x + y)
        OF_TWO(OP_SUBTRACT, x - y)
        OF_TWO(OP_MULTIPLY, x * y)
        OF_TWO(OP_DIVIDE, x / y)
        OF_TWO(OP_MAXIMUM, (x > y) | (x != x) ? x : y)
        OF_TWO(OP_MINIMUM, (x < y) | (x != x) ? x : y)
        OF_TWO(OP_LESS, TEST(x < y))
        OF_TWO(OP_AT_MOST, TEST(x <= y))
        OF_TWO(OP_GREATER, TEST(x > y))
        OF_TWO(OP_AT_LEAST, TEST(x >= y))
        OF_TWO(OP_EQUAL, TEST(x == y))
        OF_TWO(OP_UNEQUAL, TEST(x != y))
        OF_TWO(OP_AND, (x == 0) | (y == 0) ? 0. : TEST(1))
        OF_TWO(OP_OR, (fabs(x) > 0) | (fabs(y) > 0) ? 1. : TEST(0))
        OF_ONE(OP_NOT, x != x ? x : x == 0 ? 1. : 0.)
        OF_ONE(OP_NEGATE, -x)
        OF_ONE(OP_ABS, fabs(x))
        OF_ONE(OP_SQUARE, x * x)
        OF_ONE(OP_SQRT, sqrt(x))
        OF_ONE(OP_EXP, exponential(x))
        OF_ONE(OP_LOG, any_logarithm(x))
        OF_ONE(OP_TANH, hyperbolic_tangent(x))
        OF_ONE(OP_NORMPDF, normal_density(x))
        OF_ONE(OP_NORMCDF, normal_cdf(x))
    case OP_SIN: sines(out, p, n, 0); break;
    case OP_COS: sines(out, p, n, 1); break;
    case OP_POWER:
        powers(out, spread_out(first, spare[0], n), spread_out(second, spare[1], n), n);
        break;
    case OP_WHERE: {
        const double *test = spread_out(first, spare[0], n);
        const double *yes = spread_out(second, spare[1], n), *no = spread_out(third, spare[2], n);
        for (int i = 0; i < n; i++) {
            double x = test[i], y = yes[i], z = no[i];
            out[i] = x != x ? x : x != 0 ? y : z;
        }
    }
    }
}

static void formula(const Array *a, const int64_t *ints) {
    _Alignas(64) double memory[FORMULA_REGISTERS][CHUNK];
    Operand registers[FORMULA_REGISTERS];
    const Array code = a[FORMULA_CODE];
    for (ptrdiff_t at = 0; at < a[0].size[2]; at += CHUNK) {
        int n = (int)MIN(CHUNK, a[0].size[2] - at);
        for (ptrdiff_t row = 0; row < a[0].size[0]; row++)
            for (ptrdiff_t k = 0; k < code.size[0]; k++) {
                const uint64_t *words = ROW(uint64_t, code, k), op = words[0], r = words[1];
                if (op == OP_LOAD) {
                    const Array *in = &a[FORMULA_CODE + 1 + words[2]];
                    const double *values = LANE(double, *in, row, (ptrdiff_t)words[3]);
                    registers[r] = in->stride[2] ? (Operand){values + at, 0} : (Operand){values, 1};
                } else if (op == OP_STORE) {
                    double *out = LANE(double, a[words[2]], row, (ptrdiff_t)words[3]) + at;
                    const double *values = spread_out(registers[r], out, n);
                    if (values != out) memmove(out, values, (size_t)n * sizeof *out);
                } else {
                    Operand p = registers[words[2]], q = registers[words[3]], s = registers[words[4]];
                    int is_single = p.is_single && q.is_single && s.is_single;
                    operate(op, memory[r], p, q, s, is_single ? 1 : n);
                    registers[r] = (Operand){memory[r], is_single};
                }
            }
    }
}

#undef TEST
#undef OF_ONE
#undef OF_TWO

#define FORMULAS_KERNELS \
    X(formula, "fdar Fdbr! Fdcr! ukw Fder Fdfr Fdgr Fdhr Fdir Fdjr Fdlr Fdmr Fdor Fdpr Fdqr Fdsr", 0)
