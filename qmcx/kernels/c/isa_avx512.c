/* The kernels for AVX-512. module.c calls them only on a CPU that has it. */
#include "kernels.h"

#ifdef QMCX_X86
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx512vl,avx512bw,fma,prefer-vector-width=512")
#endif
#define TABLE qmcx_avx512
#define FUSED
#include "body.h"
#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
