/* FMI 2.0 for OpenModelica's importer: fmi2.c, with four of the functions that it calls replaced. */
#include "fmi.h"

/* The importer passes on a Boolean or whole input at its own events alone. So every input is a Real, which counts as
 * the nearest whole number where the machine takes one. */

DP_INLINE bool dp_has_real_inputs(const dp_Instance *self, uint32_t reference, dp_Type type) {
    const bool is_input = reference < self->about.count && self->about.variables[reference].role == DP_INPUT;
    return is_input ? type == DP_REAL : dp_has(self, reference, type);
}

DP_INLINE int dp_set_nearest(dp_Instance *self, uint32_t reference, double value) {
    const bool is_real = self->about.variables[reference].type == DP_REAL;
    return dp_set_number(self, reference, is_real ? value : floor(value + 0.5));
}

/* It reads no derivatives before its first event, and has one at the start only if that is at time 0. So the first
 * indicator changes sign if time moves before an event has been settled, which no other host lets it do. */

DP_INLINE int dp_settle_and_note(dp_Instance *self) {
    self->has_stepped = true;
    return dp_settle(self);
}

DP_INLINE int dp_ask_for_first_event(dp_Instance *self, double indicators[]) {
    const int status = dp_get_indicators(self, indicators);
    if (!self->has_stepped && !self->at_start && self->mode == DP_EVENT) indicators[0] = -indicators[0];
    return status;
}

#define dp_has dp_has_real_inputs
#define dp_set dp_set_nearest
#define dp_settle dp_settle_and_note
#define dp_get_indicators dp_ask_for_first_event
#include "fmi2.c"
