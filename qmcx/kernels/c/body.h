/* Every kernel, compiled once for each instruction set by an isa_*.c file that defines TABLE. */
#include "arithmetic.h"
#include "normals.h"
#include "paths.h"
#include "strata.h"
#include "binary.h"
#include "radix.h"
#include "lattice.h"
#include "pcg.h"

#define ENTRY(name, arrays, ints) name,
Kernel *const TABLE[] = {KERNELS(ENTRY)};
