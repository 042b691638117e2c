/* Every kernel, compiled once for each instruction set by an isa_*.c file that defines TABLE.
 *
 * To add a subject: write SUBJECT.h, ending in its SUBJECT_KERNELS, and twins/SUBJECT.py, ending
 * in its KERNELS; then name it in both lists here. A header may use those before it. */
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
