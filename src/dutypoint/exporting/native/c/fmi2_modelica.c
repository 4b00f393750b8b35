/* FMI 2.0 with every input a Real, which counts as the nearest whole number where the machine takes one.
 * OpenModelica passes on an input of another type at its own events alone. */
#include "instance.h"

DP_INLINE bool dp_has_real_inputs(const dp_Instance *self, uint32_t reference, dp_Type type) {
    const bool is_input = reference < self->about.count && self->about.variables[reference].role == DP_INPUT;
    return is_input ? type == DP_REAL : dp_has(self, reference, type);
}

DP_INLINE int dp_set_nearest(dp_Instance *self, uint32_t reference, double value) {
    const bool is_real = self->about.variables[reference].type == DP_REAL;
    return dp_set_number(self, reference, is_real ? value : floor(value + 0.5));
}

#define dp_has dp_has_real_inputs
#define dp_set dp_set_nearest
#include "fmi2.c"
