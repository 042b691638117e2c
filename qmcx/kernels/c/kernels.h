/* The list of kernels, and the arrays that they take. twins.py defines what each computes. */
#ifndef QMCX_KERNELS_H
#define QMCX_KERNELS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* An array of 8-byte items whose last axis is contiguous. An axis of size 1 has stride 0 and so
 * broadcasts; None has no data. */
typedef struct {
    char *data;
    ptrdiff_t size[4], stride[4];
} Array;

typedef void Kernel(const Array *arrays, const int64_t *ints);

/* name, arrays, number of integers. An array is its type (f double, u 64-bit integer; a capital
 * may be None) and a letter for each axis. Axes with one letter agree, but d and r broadcast.
 * The first array is written. */
#define KERNELS(X)                             \
    X(inverse_normal, "fdn fdn", 0)            \
    X(moro, "fdn fdn", 0)                      \
    X(box_muller, "fdn fdn", 0)                \
    X(recurrence, "fkn fkn fkw", 0)            \
    X(pcg64, "fdrn udr", 1)                    \
    X(scramble, "udrk udrk udr", 0)            \
    X(digital, "fdrn udrk Udr Frn", 2)         \
    X(halton, "fdrn udr udr Udr fdr fdr Frn", 2) \
    X(faure, "fdrn udrpk fdr Frn", 2)          \
    X(lattice, "fdrn udr fdr Frn", 3)          \
    X(permutation, "fdrn udr", 2)              \
    X(unravel, "fdrn frn fdr", 0)              \
    X(jitter, "fdrn fdr udr Frn", 1)

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)
#define QMCX_X86 1
extern Kernel *const qmcx_avx2[], *const qmcx_avx512[];
#endif
extern Kernel *const qmcx_generic[];

#endif
