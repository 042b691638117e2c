/* Binds the kernels to Python: checks the arrays, picks the instruction set, releases the GIL. */
#include <Python.h>

#include "kernels.h"

static struct {
    const char *name;
    const Entry *table;
} isa[3];
static int isa_count;

/* Fills `array` from a buffer that must fit one word of a signature. `sizes` holds, by letter,
 * the axes met so far. */
static int describe(const Py_buffer *view, const char *word, int axes, ptrdiff_t *sizes,
                    Array *array) {
    char kind = view->format[strlen(view->format) - 1];
    if (view->ndim != axes || view->itemsize != 8 || (kind == 'd') != ((word[0] | 32) == 'f'))
        return 0;
    array->data = view->buf;
    for (int k = 0; k < axes; k++) {
        char letter = word[1 + k];
        ptrdiff_t size = view->shape[k], *known = &sizes[letter - 'a'];
        int is_lane = letter == 'd' || letter == 'r';
        if (*known < 0) *known = size;
        if (size != *known && !(is_lane && size == 1)) return 0;
        if (k == axes - 1 && !is_lane && size > 1 && view->strides[k] != 8) return 0;
        array->size[k] = size;
        array->stride[k] = size == 1 ? 0 : view->strides[k];
    }
    return 1;
}

/* `self` is the instruction set's number times 256, plus the kernel's. */
static PyObject *call(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    long code = PyLong_AsLong(self);
    const Entry *kernel = &isa[code / 256].table[code % 256];
    Py_buffer views[MAX_ARRAYS];
    Array arrays[MAX_ARRAYS] = {{0}};
    int64_t ints[MAX_INTS];
    ptrdiff_t sizes[26];
    int held = 0, at = 0, fits = 1;
    memset(sizes, 0xFF, sizeof sizes);
    for (const char *word = kernel->arrays; fits && *word; at++) {
        int length = (int)strcspn(word, " "), axes = (int)strcspn(word, " !") - 1;
        int written = at == 0 || word[length - 1] == '!';
        if (at >= count || at >= MAX_ARRAYS)
            fits = 0;
        else if (args[at] != Py_None || word[0] >= 'a') {
            int access = written ? PyBUF_RECORDS : PyBUF_RECORDS_RO;
            fits = !PyObject_GetBuffer(args[at], &views[held], access);
            if (fits) fits = describe(&views[held++], word, axes, sizes, &arrays[at]);
        }
        word += length + (word[length] == ' ');
    }
    fits = fits && count == at + kernel->ints && kernel->ints <= MAX_INTS;
    for (int k = 0; fits && at + k < count; k++) {
        ints[k] = PyLong_AsLongLong(args[at + k]);
        fits = ints[k] >= 0;
    }
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        kernel->run(arrays, ints);
        Py_END_ALLOW_THREADS
    } else if (!PyErr_Occurred())
        PyErr_Format(PyExc_ValueError, "%s takes arrays '%s' and %d integers", kernel->name,
                     kernel->arrays, kernel->ints);
    while (held) PyBuffer_Release(&views[--held]);
    return fits ? Py_NewRef(Py_None) : NULL;
}

static PyMethodDef METHOD = {"kernel", (PyCFunction)(void (*)(void))call, METH_FASTCALL, NULL};

static int put(PyObject *dict, const char *key, PyObject *value) {
    int status = value ? PyDict_SetItemString(dict, key, value) : -1;
    Py_XDECREF(value);
    return status;
}

static PyObject *kernels_of(long set) {
    PyObject *kernels = PyDict_New();
    const Entry *table = isa[set].table;
    for (long k = 0; kernels && table[k].name; k++) {
        PyObject *code = PyLong_FromLong(set * 256 + k);
        if (!code || put(kernels, table[k].name, PyCFunction_NewEx(&METHOD, code, NULL)))
            Py_CLEAR(kernels);
        Py_XDECREF(code);
    }
    return kernels;
}

static PyModuleDef MODULE = {PyModuleDef_HEAD_INIT, "_native",
                             "SETS maps each instruction set of this CPU, best first, to its kernels.",
                             -1};

PyMODINIT_FUNC PyInit__native(void) {
    isa_count = 0;
#ifdef QMCX_X86
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
        isa[isa_count].name = "avx512", isa[isa_count++].table = qmcx_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        isa[isa_count].name = "avx2", isa[isa_count++].table = qmcx_avx2;
#endif
    isa[isa_count].name = "generic", isa[isa_count++].table = qmcx_generic;
    PyObject *module = PyModule_Create(&MODULE), *sets = PyDict_New();
    int failed = !module || !sets;
    for (int set = 0; !failed && set < isa_count; set++)
        failed = put(sets, isa[set].name, kernels_of(set));
    if (failed || PyModule_AddObjectRef(module, "SETS", sets)) Py_CLEAR(module);
    Py_XDECREF(sets);
    return module;
}
