/* The kernels' calling convention. body.h lists the kernels, and the NumPy versions in twins/
 * document what each one computes. */
#ifndef QMCX_KERNELS_H
#define QMCX_KERNELS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* An array of 8-byte items whose last axis is contiguous. An axis of size 1 has stride 0, and so
 * broadcasts. If Python passed None, `data` is NULL. */
typedef struct {
    char *data;
    ptrdiff_t size[4], stride[4];
} Array;

typedef void Kernel(const Array *arrays, const int64_t *ints);

/* A kernel's entry in the table, written X(name, arrays, ints) at the end of its header.
 *
 * `arrays` has one word for each array argument. The word's first letter is the type: f for double,
 * u for 64-bit integer, in capitals if the array may be None. One letter follows for each axis.
 * Axes with the same letter must have the same size, except that d and r broadcast. The kernel
 * writes to the first array, and to any other whose word ends in "!". `ints` is the number of
 * non-negative integer arguments that follow the arrays. */
typedef struct {
    const char *name, *arrays;
    int ints;
    Kernel *run;
} Entry;

#define MAX_ARRAYS 16
#define MAX_INTS 16

/* Each table ends with an entry that has no name. */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)
#define QMCX_X86 1
extern const Entry qmcx_avx2[], qmcx_avx512[];
#endif
extern const Entry qmcx_generic[];

#endif
