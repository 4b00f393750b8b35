/* The external functions of a Modelica block. Modelica holds the states, so a result follows from the arguments
 * alone, and a tool may call in any order. */
#if defined __has_include
#if __has_include("ModelicaUtilities.h")
#include "ModelicaUtilities.h"
#else
void ModelicaFormatError(const char *format, ...);
void ModelicaFormatWarning(const char *format, ...);
#endif
#else
#include "ModelicaUtilities.h"
#endif

typedef struct {
    NAME_Instance *instance;
    char name[DP_TEXT];
    bool is_current;               /* the machine holds the results of the last call, */
    double since, now, *given;     /* which had these times, and these inputs and states by reference */
    uint32_t *states, state_count; /* their references */
    bool is_watched;               /* for a solver that is stuck on a jump */
    bool has_warned[NAME_INPUTS + 1];
} dp_Block;

static bool dp_fail(const dp_Block *block, const char *message) {
    ModelicaFormatError("%s: %s", block->name, message);
    return false;
}

static bool dp_is_spec_value(const dp_Instance *self, uint32_t reference, double value) {
    const double start = dp_on_wire(self, reference, self->spec.wires[reference].start);
    return fabs(value - start) <= 1e-12 * fabs(start);
}

static bool dp_give(dp_Block *block, uint32_t reference, double value) {
    return !dp_set_number(block->instance->machine, reference, value) || dp_fail(block, block->instance->message);
}

/* A column, whose length comes first. `given` keeps the length of a table's first column, plus 1. */
static bool dp_give_column(dp_Block *block, uint32_t first, const double *values) {
    const dp_Instance *self = block->instance->machine;
    const dp_Variable *cells = &self->about.variables[first];
    const uint32_t length = (uint32_t)values[0];
    const int name_length = (int)(strrchr(cells->name, '[') - cells->name);
    double *rows = &block->given[cells->link];
    char message[DP_TEXT];
    if (*rows && *rows != length + 1.0) {
        snprintf(message, sizeof message, "%.*s has %u rows, but the first column of its table has %g. Give every column",
                 name_length, cells->name, (unsigned)length, *rows - 1.0);
        return dp_fail(block, message);
    }
    *rows = length + 1.0;
    for (uint32_t row = 0; row < length; row++) {
        if (first + row == self->about.count || cells[row].row != row + 1) {
            snprintf(message, sizeof message, "%.*s takes at most %u rows", name_length, cells->name, (unsigned)row);
            return dp_fail(block, message);
        }
        if (!dp_give(block, first + row, values[row + 1])) return false;
    }
    return true;
}

/* Warn of a value for a part that is not in use, such as pump[3] while pump_count is 2. */
static void dp_warn_of_spare(dp_Block *block, uint32_t reference) {
    dp_Instance *self = block->instance->machine;
    const char *name = self->about.variables[reference].name, *bracket = strchr(name, '[');
    if (!bracket || !strchr(bracket, '.') || dp_is_spec_value(self, reference, dp_get(self, reference))) return;
    char counter[DP_TEXT];
    double count;
    snprintf(counter, sizeof counter, "%.*s_count", (int)(bracket - name), name);
    if (!NAME_get(block->instance, counter, &count) && count < atoi(bracket + 1)) {
        ModelicaFormatWarning("%s: %s has no effect, as %s is %g", block->name, name, counter, count);
    }
}

static bool dp_give_parameters(dp_Block *block, const double *values, size_t count) {
    dp_Instance *self = block->instance->machine;
    size_t at = 0;
    for (uint32_t reference = 0; reference < self->about.count && at < count; reference++) {
        const dp_Variable *each = &self->about.variables[reference];
        if (each->role != DP_PARAMETER || each->row > 1) continue;
        if (!(each->row ? dp_give_column(block, reference, &values[at]) : dp_give(block, reference, values[at]))) return false;
        at += 1 + (each->row ? (size_t)values[at] : 0);
    }
    if (at + 1 != count) return dp_fail(block, "package.mo and its C files come from different builds");
    for (uint32_t reference = 0; reference < self->about.count; reference++) {
        const dp_Variable *each = &self->about.variables[reference];
        if (each->role != DP_PARAMETER) continue;
        if (block->given[reference] && dp_load(self, each) >= block->given[reference]) {
            snprintf(self->problem, DP_TEXT, "%s is more than the rows of its table", each->name);
            return dp_fail(block, self->problem);
        }
        if (each->row <= 1) dp_warn_of_spare(block, reference);
    }
    return dp_prepare(self) || dp_fail(block, self->problem);
}

void NAME_close(void *object) {
    dp_Block *block = (dp_Block *)object;
    if (block) NAME_free(block->instance), free(block->given), free(block->states);
    free(block);
}

/* `values` are all parameters in their order, and a last 0, since Modelica has no empty vector. */
void *NAME_open(const char *name, const double *values, size_t count) {
    dp_Block *block = (dp_Block *)calloc(1, sizeof *block);
    const dp_Machine *about = dp_machine();
    if (block) {
        block->instance = NAME_create(0.0);
        block->given = (double *)calloc(about->count, sizeof *block->given);
        block->states = (uint32_t *)calloc(about->count, sizeof *block->states);
    }
    if (!block || !block->instance || !block->given || !block->states) {
        NAME_close(block);
        ModelicaFormatError("%s: out of memory", name);
        return NULL;
    }
    snprintf(block->name, sizeof block->name, "%s", name);
    block->is_watched = !about->has_memory;
    for (uint32_t reference = 0; reference < about->count; reference++) {
        if (about->variables[reference].from_states) block->is_watched = false; /* calls for it have other inputs */
        if (about->variables[reference].role == DP_STATE) block->states[block->state_count++] = reference;
    }
    dp_give_parameters(block, values, count);
    return block;
}

void NAME_start(void *object, double now, double *states) {
    dp_Block *block = (dp_Block *)object;
    dp_Instance *self = block->instance->machine;
    block->is_current = false;
    self->mode = DP_INITIALISING;
    self->at_start = true;
    if (dp_set_time(self, now) || !dp_get_ready(self)) dp_fail(block, self->problem);
    self->flags |= DP_STALE;
    for (uint32_t i = 0; i < block->state_count; i++) {
        states[i] = dp_on_wire(self, block->states[i], dp_load(self, &self->about.variables[block->states[i]]));
    }
}

/* The reference of an argument: the inputs come first, and then the states. */
static uint32_t dp_argument(const dp_Block *block, int at) {
    return at < NAME_INPUTS ? (uint32_t)at : block->states[at - NAME_INPUTS];
}

/* Keep the arguments of a call. Returns whether the machine holds their results already. */
static bool dp_is_repeated(dp_Block *block, double since, double now, const double *inputs, const double *states) {
    bool is_same = block->is_current && block->since == since && block->now == now;
    block->since = since, block->now = now;
    for (int at = 0; at < NAME_INPUTS + (int)block->state_count; at++) {
        const double value = at < NAME_INPUTS ? inputs[at] : states[at - NAME_INPUTS];
        is_same = is_same && block->given[dp_argument(block, at)] == value;
        block->given[dp_argument(block, at)] = value;
    }
    return is_same;
}

static bool dp_run(dp_Block *block) {
    dp_Instance *self = block->instance->machine;
    block->is_current = false; /* an error does not return */
    self->mode = DP_EVENT;
    self->at_start = false;
    for (int at = 0; at < NAME_INPUTS + (int)block->state_count; at++) {
        if (!dp_give(block, dp_argument(block, at), block->given[dp_argument(block, at)])) return false;
    }
    const double step = py_max(block->now - block->since, 0.0) * self->spec.time_scale;
    if (dp_set_solver_time(self, block->since) || dp_step(self, step) || (block->is_watched && dp_settle(self))) {
        return dp_fail(block, block->instance->message);
    }
    for (uint32_t input = 0; input != NAME_INPUTS; input++) {
        if (block->has_warned[input] || dp_counts(self, input) || dp_is_spec_value(self, input, block->given[input])) continue;
        block->has_warned[input] = true;
        ModelicaFormatWarning("%s: %s has no effect with these parameters", block->name, self->about.variables[input].name);
    }
    return block->is_current = true;
}

void NAME_evaluate(void *object, double since, double now, const double *inputs, const double *states,
                   const int *references, size_t count, double *values) {
    dp_Block *block = (dp_Block *)object;
    dp_Instance *self = block->instance->machine;
    if (!dp_is_repeated(block, since, now, inputs, states) && !dp_run(block)) return;
    for (size_t i = 0; i < count; i++) {
        values[i] = dp_get(self, (uint32_t)references[i]);
        if (dp_is_void(self, &self->about.variables[references[i]])) dp_fail(block, self->problem);
    }
}
