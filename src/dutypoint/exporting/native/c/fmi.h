/* What FMI 2 and FMI 3 do alike. */
#ifndef DP_FMI_H
#define DP_FMI_H

#include "derivatives.h"
#include "state.h"

#define DP_EXCHANGING (DP_EXCHANGE_ONLY | DP_INITIALISING | DP_EVENT | DP_CONTINUOUS)

DP_INLINE const char *dp_category(int status) { return status == DP_WARNING ? "logStatusWarning" : "logStatusError"; }

/* An instance for a host, or null after a message. Without a logger, messages go to standard error. */
DP_INLINE dp_Instance *dp_instantiate(const char *name, const char *guid, bool exchange, dp_Log *log,
                                      void (*logger)(void), void *environment) {
    dp_Instance *self = dp_create(name ? name : "", logger ? log : NULL);
    if (!self) return NULL;
    self->exchange = exchange;
    self->logger = logger;
    self->environment = environment;
    if (!name) {
        dp_report(self, DP_ERROR, "the instance name is a null pointer");
    } else if (!guid || strcmp(guid, self->spec.guid)) {
        dp_report(self, DP_ERROR, "the model description does not belong to this binary: its GUID is not %s",
                  self->spec.guid);
    } else if (exchange && self->about.has_memory) {
        dp_report(self, DP_ERROR, "%s has discrete memory, and is offered for co-simulation alone", self->spec.name);
    } else {
        return self;
    }
    free(self);
    return NULL;
}

/* Warnings and errors are all that is logged, and they always are. */
DP_INLINE int dp_check_categories(dp_Instance *self, size_t count, const char *const categories[]) {
    for (size_t i = 0; i < count; i++) {
        const char *name = categories[i] ? categories[i] : "(null)";
        if (strcmp(name, dp_category(DP_WARNING)) && strcmp(name, dp_category(DP_ERROR)) && strcmp(name, "logAll")) {
            return dp_report(self, DP_WARNING, "there is no log category %s", name);
        }
    }
    return DP_OK;
}

DP_INLINE int32_t dp_int32(double value) { return (int32_t)py_min(py_max(value, INT32_MIN), INT32_MAX); }

/* The bodies of the functions that get and set values, which differ in their types alone. */
#define DP_GET(type, convert)                                                                 \
    DP_NEED(!count || (references && values));                                                \
    for (size_t i = 0; i < count; i++) {                                                      \
        if (!dp_has(self, references[i], type)) return dp_refuse_reference(self, references[i]); \
        values[i] = convert(dp_get(self, references[i]));                                     \
    }                                                                                         \
    return DP_OK
#define DP_SET(type)                                                                          \
    DP_NEED(!count || (references && values));                                                \
    for (size_t i = 0; i < count; i++) {                                                      \
        if (!dp_has(self, references[i], type)) return dp_refuse_reference(self, references[i]); \
        if (dp_set(self, references[i], type == DP_BOOLEAN ? values[i] != 0 : values[i])) return DP_ERROR; \
    }                                                                                         \
    return DP_OK
#define DP_NONE_OF_THIS_TYPE           \
    DP_NEED(!count || references); \
    return count ? dp_refuse_reference(self, references[0]) : DP_OK

/* Model exchange. The continuous states are the integrals. */

DP_INLINE uint32_t dp_rate(const dp_Instance *self, size_t i) {
    return self->about.count - self->about.integrals + (uint32_t)i;
}

DP_INLINE uint32_t dp_integral(const dp_Instance *self, size_t i) { return self->about.variables[dp_rate(self, i)].link; }

#define DP_NEED_STATES(values, count) DP_NEED((count) == self->about.integrals && (!(count) || (values)))

/* During initialisation the machine sets its own states. Hosts write them all the same, which is harmless. */
DP_INLINE int dp_set_states(dp_Instance *self, const double states[]) {
    for (size_t i = 0; i < self->about.integrals && self->mode & DP_RUNNING; i++) {
        if (dp_set(self, dp_integral(self, i), states[i])) return DP_ERROR;
    }
    return DP_OK;
}

DP_INLINE int dp_get_states(dp_Instance *self, double states[]) {
    for (size_t i = 0; i < self->about.integrals; i++) states[i] = dp_get(self, dp_integral(self, i));
    return DP_OK;
}

DP_INLINE int dp_get_nominals(dp_Instance *self, double nominals[]) {
    for (size_t i = 0; i < self->about.integrals; i++) {
        const uint32_t reference = dp_integral(self, i);
        nominals[i] = self->about.variables[reference].nominal / self->spec.wires[reference].scale;
    }
    return DP_OK;
}

/* An impossible input may belong to a trial step, so the solver is asked to try a shorter one. */
DP_INLINE int dp_get_rates(dp_Instance *self, double rates[]) {
    for (size_t i = 0; i < self->about.integrals; i++) rates[i] = dp_get(self, dp_rate(self, i));
    if (dp_refresh(self) || self->mode != DP_CONTINUOUS) return DP_OK;
    return dp_report(self, DP_DISCARD, "%s", self->problem);
}

DP_INLINE int dp_complete_step(dp_Instance *self) {
    return dp_refresh(self) ? DP_OK : dp_report(self, DP_ERROR, "%s", self->problem);
}

#endif
