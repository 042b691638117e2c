/* Includes every kernel. Each isa_*.c file defines TABLE and compiles this for one instruction set.
 *
 * To add kernels, write SUBJECT.h, which ends by defining SUBJECT_KERNELS, and twins/SUBJECT.py,
 * which ends by defining KERNELS. Then add SUBJECT to both lists here. A header may use the headers
 * before it. */
#include "arithmetic.h"
#include "elementary.h"
#include "formulas.h"
#include "normals.h"
#include "piecewise.h"
#include "maps.h"
#include "paths.h"
#include "schemes.h"
#include "strata.h"
#include "binary.h"
#include "radix.h"
#include "lattice.h"
#include "pcg.h"
#include "twister.h"
#include "weyl.h"
#include "pairs.h"
#include "crossings.h"
#include "regression.h"
#include "tallies.h"

#define X(name, arrays, ints) {#name, arrays, ints, name},
const Entry TABLE[] = {
    ELEMENTARY_KERNELS
    FORMULAS_KERNELS
    NORMALS_KERNELS
    PIECEWISE_KERNELS
    MAPS_KERNELS
    PATHS_KERNELS
    SCHEMES_KERNELS
    STRATA_KERNELS
    BINARY_KERNELS
    RADIX_KERNELS
    LATTICE_KERNELS
    PCG_KERNELS
    TWISTER_KERNELS
    WEYL_KERNELS
    PAIRS_KERNELS
    CROSSINGS_KERNELS
    REGRESSION_KERNELS
    TALLIES_KERNELS
    {0},
};
