/* One machine for live.js, which starts it afresh for each picture. All is in SI. */
#define DP_SINGLE_FILE
#include "machine.c"
#include "spec.c"

#define EXPORT(name) __attribute__((export_name(#name)))

extern char __heap_base; /* the machine lies here, and the states that a step keeps lie after it */
#define MACHINE ((void *)&__heap_base)

static void *field(uint32_t reference) { return &__heap_base + dp_machine()->variables[reference].offset; }

EXPORT(get) double get(uint32_t reference) {
    const uint8_t type = dp_machine()->variables[reference].type;
    const void *at = field(reference);
    return type == DP_REAL ? *(const double *)at : type == DP_INTEGER ? (double)*(const int64_t *)at : *(const bool *)at;
}

static void store(uint32_t reference, double value) {
    const uint8_t type = dp_machine()->variables[reference].type;
    if (type == DP_REAL) *(double *)field(reference) = value;
    if (type == DP_INTEGER) *(int64_t *)field(reference) = (int64_t)value;
    if (type == DP_BOOLEAN) *(bool *)field(reference) = value != 0.0;
}

EXPORT(low) double low(uint32_t reference) { return dp_machine()->variables[reference].low; }
EXPORT(high) double high(uint32_t reference) { return dp_machine()->variables[reference].high; }
EXPORT(set) void set(uint32_t reference, double value) { store(reference, value); }

EXPORT(reset) void reset(void) {
    const size_t end = (size_t)&__heap_base + dp_machine()->size + dp_machine()->kept_size;
    const size_t pages = end / 65536 + 1, present = __builtin_wasm_memory_size(0);
    if (pages > present) __builtin_wasm_memory_grow(0, pages - present);
    memset(MACHINE, 0, dp_machine()->size);
    dp_machine_defaults(MACHINE);
    for (uint32_t reference = 0; reference < dp_machine()->count; reference++) {
        if (dp_machine()->variables[reference].role <= DP_PARAMETER) store(reference, dp_spec()->wires[reference].start);
    }
}

/* Start, run for `settling` seconds, and work out all results. Returns what went wrong, or an empty text. */
EXPORT(run) const char *run(double settling) {
    py_Fault fault = {0, 0};
    const char *problem = dp_machine_prepare(MACHINE, &fault);
    if (problem[0]) return problem;
    dp_machine_start(MACHINE, &fault);
    bool fine = dp_machine_evaluate(MACHINE, &fault);
    if (fine && settling > 0.0) fine = dp_machine_advance(MACHINE, &__heap_base + dp_machine()->size, settling, &fault);
    if (fine && dp_machine_details(MACHINE, &fault)) return "";
    return fault.what ? fault.what : "a result is not finite";
}
