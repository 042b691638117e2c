/* The kernels for AVX2. module.c calls them only on a CPU that has it. */
#include "kernels.h"

#ifdef QMCX_X86
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif
#define TABLE qmcx_avx2
#define FUSED
#include "body.h"
#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
