/* Time-stepping schemes for the models that cannot be simulated exactly. twins/schemes.py has the
 * formulas. */

#define QE_SWITCH 1.5
#define QE_TINY 1e-300

/* Andersen's quadratic-exponential draw, for up to CHUNK values. The quadratic branch runs on all
 * of them. Those of the exponential branch are packed together, so that they fill whole vectors.
 * With `tilted`, the log of the martingale correction is left to the caller, who adds
 * log(square[i]) / 2 to exponent[i]. */
INLINE void quadratic_exponential(double *restrict value, double *restrict exponent,
                                  double *restrict square, const double *restrict mean,
                                  const double *restrict variance, const double *restrict z, int n,
                                  int tilted, double tilt) {
    for (int i = 0; i < n; i++) {
        double m = mean[i], half = variance[i] > QE_SWITCH * (m * m) ? 0 : variance[i] / 2;
        double centre = sqrt(m * m - half), spread = half / (m + centre + QE_TINY);
        double distance = MULADD(2 * sqrt(spread * centre), z[i], spread * (z[i] * z[i] - 1));
        value[i] = MAX(0, m + distance);
        if (tilted) {
            double lost = 2 * tilt * spread;
            square[i] = 1 - lost;
            exponent[i] = tilt * (distance + spread - lost * centre / square[i]);
        }
    }
    double m[CHUNK + 8], s[CHUNK + 8], w[CHUNK + 8];
    int where[CHUNK], count = 0;
    for (int base = 0; base < n; base += 64) {
        uint64_t mask = 0, width = MIN(64, n - base);
        for (uint64_t i = 0; i < width; i++)
            mask |= (uint64_t)(variance[base + i] > QE_SWITCH * (mean[base + i] * mean[base + i])) << i;
        for (; mask; mask &= mask - 1, count++) {
            int i = where[count] = base + lowest_bit(mask);
            m[count] = mean[i], s[count] = variance[i], w[count] = z[i];
        }
    }
    for (int i = 0; i < 8; i++) m[count + i] = s[count + i] = w[count + i] = 1;
    for (int i = 0; i < ((count + 7) & ~7); i++) {
        double scale = MULADD(m[i], m[i], s[i]) / (2 * m[i] + QE_TINY), tail = normal_cdf(-w[i]);
        double odds = m[i] / (scale * MAX(tail, QE_TINY));
        w[i] = odds > 1 ? scale * logarithm(odds) : 0;
        if (tilted) {
            double room = 1 - tilt * scale;
            s[i] = room / MULADD(tilt, m[i], room);
        }
    }
    for (int i = 0; i < count; i++) {
        value[where[i]] = w[i];
        if (tilted) exponent[where[i]] = tilt * w[i], square[where[i]] = s[i] * s[i];
    }
}

/* Row s of the state before step k: a[0] holds the states and a[2] the start. */
#define STATE_BEFORE(a, k, s) (k ? LANE(double, a[0], k - 1, s) : ROW(double, a[2], s))

static void heston_qe(const Array *a, const int64_t *ints) {
    double mean[CHUNK], variance[CHUNK], z[CHUNK], exponent[CHUNK], square[CHUNK];
    if (a[0].size[1] != 2 || a[4].size[1] != 10) return;
    for (ptrdiff_t k = 0; k < a[0].size[0]; k++) {
        const double *row = ROW(double, a[4], k);
        const double length = row[0], carry = row[1], mean_0 = row[2], mean_1 = row[3];
        const double variance_0 = row[4], variance_1 = row[5], along = row[6], across = row[7];
        const double tilt = row[8], own_share = row[9];
        for (ptrdiff_t at = 0; at < a[0].size[2]; at += CHUNK) {
            int n = (int)MIN(CHUNK, a[0].size[2] - at);
            const double *x = STATE_BEFORE(a, k, 0) + at, *v = STATE_BEFORE(a, k, 1) + at;
            const double *first = LANE(double, a[3], k, 0) + at, *second = LANE(double, a[3], k, 1) + at;
            double *restrict next_x = LANE(double, a[0], k, 0) + at;
            double *restrict next_v = LANE(double, a[0], k, 1) + at;
            for (int i = 0; i < n; i++) {
                mean[i] = MULADD(mean_1, v[i], mean_0);
                variance[i] = MULADD(variance_1, v[i], variance_0);
                z[i] = MULADD(along, first[i], across * second[i]);
            }
            quadratic_exponential(next_v, exponent, square, mean, variance, z, n, 1, tilt);
            for (int i = 0; i < n; i++) {
                double own = own_share * (length / 2) * (v[i] + next_v[i]);
                double z_own = MULADD(across, first[i], -along * second[i]);
                double drift = carry + exponent[i] + (logarithm(square[i]) - own) / 2;
                next_x[i] = x[i] + MULADD(sqrt(own), z_own, drift);
            }
            if (a[1].data)
                for (int i = 0; i < n; i++)
                    ROW(double, a[1], k)[at + i] = length / 2 * (v[i] + next_v[i]);
        }
    }
}

#define STEPS_A_LOG 8 /* corrections multiplied before a log is taken; more could overflow */

static void heston_last(const Array *a, const int64_t *ints) {
    static const double today[CHUNK];
    double mean[CHUNK], variance[CHUNK], z[CHUNK], exponent[CHUNK], square[CHUNK], next[CHUNK];
    const ptrdiff_t steps = a[1].size[0];
    if (a[0].size[0] != 3 || a[2].size[1] != 10) return;
    for (ptrdiff_t at = 0; at < a[0].size[1]; at += CHUNK) {
        int n = (int)MIN(CHUNK, a[0].size[1] - at);
        double v[CHUNK], drift[CHUNK], own[CHUNK], product[CHUNK];
        for (int i = 0; i < n; i++)
            v[i] = ROW(double, a[0], 0)[at + i], drift[i] = own[i] = 0, product[i] = 1;
        for (ptrdiff_t k = 0; k < steps; k++) {
            const double *row = ROW(double, a[2], k), *now = ROW(double, a[1], k) + at;
            const double *before = k ? ROW(double, a[1], k - 1) + at : today;
            const double carry = row[1], mean_0 = row[2], mean_1 = row[3], variance_0 = row[4];
            const double variance_1 = row[5], to_normal = 1 / sqrt(row[0]), weight = row[9] * row[0] / 2;
            for (int i = 0; i < n; i++) {
                mean[i] = MULADD(mean_1, v[i], mean_0);
                variance[i] = MULADD(variance_1, v[i], variance_0);
                z[i] = (now[i] - before[i]) * to_normal;
            }
            quadratic_exponential(next, exponent, square, mean, variance, z, n, 1, row[8]);
            for (int i = 0; i < n; i++) {
                own[i] = MULADD(weight, v[i] + next[i], own[i]);
                drift[i] += carry + exponent[i], product[i] *= square[i], v[i] = next[i];
            }
            if ((k + 1) % STEPS_A_LOG == 0 || k + 1 == steps)
                for (int i = 0; i < n; i++) drift[i] += logarithm(product[i]) / 2, product[i] = 1;
        }
        for (int i = 0; i < n; i++) drift[i] -= own[i] / 2;
        memcpy(ROW(double, a[0], 0) + at, v, n * sizeof *v);
        memcpy(ROW(double, a[0], 1) + at, drift, n * sizeof *v);
        memcpy(ROW(double, a[0], 2) + at, own, n * sizeof *v);
    }
}

static void heston_euler(const Array *a, const int64_t *ints) {
    if (a[0].size[1] != 2 || a[4].size[1] != 6) return;
    for (ptrdiff_t k = 0, n = a[0].size[2]; k < a[0].size[0]; k++) {
        const double *row = ROW(double, a[4], k);
        const double length = row[0], carry = row[1], kappa = row[2], theta = row[3];
        const double along = row[4], across = row[5];
        const double *x = STATE_BEFORE(a, k, 0), *v = STATE_BEFORE(a, k, 1);
        const double *first = LANE(double, a[3], k, 0), *second = LANE(double, a[3], k, 1);
        double *restrict next_x = LANE(double, a[0], k, 0), *restrict next_v = LANE(double, a[0], k, 1);
        for (ptrdiff_t i = 0; i < n; i++) {
            double used = MAX(0, v[i]), shock = MULADD(along, first[i], across * second[i]);
            next_v[i] = v[i] + MULADD(sqrt(used), shock, kappa * length * (theta - used));
        }
        for (ptrdiff_t i = 0; i < n; i++) {
            double used = MAX(0, v[i]);
            next_x[i] = x[i] + MULADD(sqrt(used), first[i], carry - length / 2 * used);
        }
        if (a[1].data)
            for (ptrdiff_t i = 0; i < n; i++) ROW(double, a[1], k)[i] = length * MAX(0, v[i]);
    }
}

#define ALIGN_CHUNK 128 /* paths whose sums stay in the first-level cache */

/* Returns the standard deviation, over one step, of the price's noise that is independent of the
 * variance. */
INLINE double own_deviation(const double *row, double v, double next_v) {
    return sqrt(MULADD(row[2], MAX(0, v), row[3] * MAX(0, next_v)));
}

static void heston_align(const Array *a, const int64_t *ints) {
    if (a[0].size[1] != 2 || a[3].size[1] != 6) return;
    for (ptrdiff_t at = 0; at < a[0].size[2]; at += ALIGN_CHUNK) {
        int n = (int)MIN(ALIGN_CHUNK, a[0].size[2] - at);
        double s_s[ALIGN_CHUNK] = {0}, s_z[ALIGN_CHUNK] = {0}, s_even[ALIGN_CHUNK] = {0};
        double z_even[ALIGN_CHUNK] = {0}, moved[ALIGN_CHUNK] = {0};
        double by_even[ALIGN_CHUNK], by_s[ALIGN_CHUNK], row[6];
        for (ptrdiff_t k = 0; k < a[0].size[0]; k++) {
            memcpy(row, ROW(double, a[3], k), sizeof row);
            const double even = row[1], along = row[4], across = row[5];
            const double *v = STATE_BEFORE(a, k, 1) + at, *next_v = LANE(double, a[0], k, 1) + at;
            const double *first = LANE(double, a[1], k, 0) + at, *second = LANE(double, a[1], k, 1) + at;
            for (int i = 0; i < n; i++) {
                double s = own_deviation(row, v[i], next_v[i]);
                double z = MULADD(across, first[i], -along * second[i]);
                s_s[i] = MULADD(s, s, s_s[i]), s_z[i] = MULADD(s, z, s_z[i]);
                s_even[i] = MULADD(s, even, s_even[i]), z_even[i] = MULADD(z, even, z_even[i]);
            }
        }
        for (int i = 0; i < n; i++) {
            double norm = sqrt(s_s[i] > 0 ? s_s[i] : 1);
            double turn = -(z_even[i] + s_z[i] / norm) / (1 + s_even[i] / norm);
            by_even[i] = s_s[i] > 0 ? turn : 0;
            by_s[i] = s_s[i] > 0 ? (turn + 2 * z_even[i]) / norm : 0;
        }
        for (ptrdiff_t k = 0; k < a[0].size[0]; k++) {
            memcpy(row, ROW(double, a[3], k), sizeof row);
            const double even = row[1], along = row[0] * row[4], across = row[0] * row[5];
            const double *v = STATE_BEFORE(a, k, 1) + at, *next_v = LANE(double, a[0], k, 1) + at;
            double *x = LANE(double, a[0], k, 0) + at;
            double *first = LANE(double, a[1], k, 0) + at, *second = LANE(double, a[1], k, 1) + at;
            double turn[ALIGN_CHUNK];
            for (int i = 0; i < n; i++) {
                double s = own_deviation(row, v[i], next_v[i]);
                turn[i] = MULADD(by_even[i], even, by_s[i] * s);
                moved[i] = MULADD(s, turn[i], moved[i]);
            }
            for (int i = 0; i < n; i++) x[i] += moved[i];
            for (int i = 0; i < n; i++) first[i] = MULADD(across, turn[i], first[i]);
            for (int i = 0; i < n; i++) second[i] = MULADD(-along, turn[i], second[i]);
        }
    }
}

static void cev_steps(const Array *a, const int64_t *ints) {
    double mean[CHUNK], variance[CHUNK], z[CHUNK];
    if (a[4].size[1] != 5) return;
    for (ptrdiff_t k = 0; k < a[0].size[0]; k++) {
        const double *row = ROW(double, a[4], k);
        const double growth = row[0], spread = row[1], to_normal = row[2];
        const double power = 2 * row[3], anchor = row[4], per_anchor = 1 / anchor;
        for (ptrdiff_t at = 0; at < a[0].size[1]; at += CHUNK) {
            int n = (int)MIN(CHUNK, a[0].size[1] - at);
            const double *price = (k ? ROW(double, a[0], k - 1) : (double *)a[2].data) + at;
            const double *noise = ROW(double, a[3], k) + at;
            double *restrict next = ROW(double, a[0], k) + at;
            for (int i = 0; i < n; i++) {
                /* An absorbed path is computed as if at 1, since tiny numbers are slow. */
                double level = price[i] * per_anchor, safe = level > QE_TINY ? level : 1;
                double local = spread * exponential(power * logarithm(safe));
                mean[i] = growth * level;
                variance[i] = level > QE_TINY ? local : 0;
                z[i] = to_normal * noise[i];
            }
            quadratic_exponential(next, NULL, NULL, mean, variance, z, n, 0, 0);
            for (int i = 0; i < n; i++) next[i] *= anchor;
            if (a[1].data)
                for (int i = 0; i < n; i++)
                    ROW(double, a[1], k)[at + i] = anchor * anchor * variance[i];
        }
    }
}

#define SCHEMES_KERNELS \
    X(heston_qe, "fksn Fkn! fsn fksn fkw", 0) \
    X(heston_last, "fsn fkn fkw", 0) \
    X(heston_euler, "fksn Fkn! fsn fksn fkw", 0) \
    X(heston_align, "fksn fksn! fsn fkw", 0) \
    X(cev_steps, "fkn Fkn! fn fkn fkw", 0)
