/* What a kernel is. body.h lists them all; each header's twin in twins/ says what they compute. */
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

/* A kernel's entry, written X(name, arrays, ints) at the end of its header.
 *
 * `arrays` has a word for each array: its type (f double, u 64-bit integer; a capital may be None)
 * and a letter for each axis. Axes with one letter agree, but d and r broadcast. The first array
 * is written; so is any other whose word ends in "!". `ints` counts the integers that follow the
 * arrays, none of them negative. */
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
