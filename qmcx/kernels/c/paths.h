/* Normals to Gaussian paths, one row at a time from at most two earlier rows. */
static void recurrence(const Array *a, const int64_t *ints) {
    for (ptrdiff_t k = 0; k < a[0].size[0]; k++) {
        const double *step = ROW(double, a[2], k), *restrict z = ROW(double, a[1], k);
        double *restrict out = ROW(double, a[0], (ptrdiff_t)step[0]);
        /* A missing neighbour has weight 0; any finite row can stand in for it. */
        const double *restrict left = step[1] < 0 ? z : ROW(double, a[0], (ptrdiff_t)step[1]);
        const double *restrict right = step[2] < 0 ? z : ROW(double, a[0], (ptrdiff_t)step[2]);
        double wl = step[3], wr = step[4], scale = step[5], drift = step[6];
        for (ptrdiff_t i = 0; i < a[0].size[1]; i++)
            out[i] = MULADD(wl, left[i], MULADD(wr, right[i], MULADD(scale, z[i], drift)));
    }
}

#define PATHS_KERNELS \
    X(recurrence, "fkn fkn fkw", 0)
