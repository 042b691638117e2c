/* The kernels for whatever the compiler targets by default: SSE2, NEON or plain scalar code. */
#include "kernels.h"

#define TABLE qmcx_generic
#if defined(__aarch64__) && defined(__GNUC__)
#define FUSED
#endif
#include "body.h"
