/* The plain C interface. */
struct NAME_Instance {
    dp_Instance *machine;
    char message[DP_TEXT];
};

static void dp_keep_message(dp_Instance *self, int status, const char *message) {
    (void)status;
    snprintf(((NAME_Instance *)self->environment)->message, DP_TEXT, "%s", message);
}

NAME_Instance *NAME_create(double start_time) {
    NAME_Instance *instance = (NAME_Instance *)calloc(1, sizeof *instance);
    if (instance && (instance->machine = dp_create("", dp_keep_message)) != NULL) {
        instance->machine->environment = instance;
        if (!dp_set_time(instance->machine, start_time)) return instance;
    }
    NAME_free(instance);
    return NULL;
}

/* The inputs have the first references, and the outputs the next. Initialisation lasts until time moves. */
int NAME_step(NAME_Instance *instance, double step, const double *inputs, double *outputs) {
    DP_ENTER(instance ? instance->machine : NULL, DP_LIVE);
    int status = DP_OK;
    for (int i = 0; inputs && i < NAME_INPUTS && !status; i++) status = dp_set_number(self, (uint32_t)i, inputs[i]);
    if (!status && self->mode & DP_STARTING && step > 0.0 && dp_refresh(self)) dp_finish_initialisation(self);
    if (!status) status = dp_step(self, step * self->spec.time_scale);
    for (int i = 0; outputs && i < NAME_OUTPUTS; i++) outputs[i] = dp_get(self, (uint32_t)(NAME_INPUTS + i));
    return !status && self->flags & DP_DETAILS_VOID ? dp_report(self, DP_WARNING, "%s", self->problem) : status;
}

int NAME_set_time(NAME_Instance *instance, double time) {
    DP_ENTER(instance ? instance->machine : NULL, DP_LIVE);
    return dp_set_time(self, time);
}

static bool dp_find(dp_Instance *self, const char *name, uint32_t *reference) {
    for (*reference = 0; *reference < self->about.count; ++*reference) {
        if (!strcmp(self->about.variables[*reference].name, name)) return true;
    }
    return !dp_report(self, DP_ERROR, "there is no variable '%s'", name);
}

int NAME_set(NAME_Instance *instance, const char *name, double value) {
    DP_ENTER(instance ? instance->machine : NULL, DP_LIVE);
    DP_NEED(name);
    uint32_t reference;
    if (!dp_find(self, name, &reference)) return DP_ERROR;
    if (self->about.variables[reference].role == DP_STATE) { /* the caller is the solver, as in model exchange */
        if (self->mode & DP_STARTING && dp_finish_initialisation(self) == DP_ERROR) return DP_ERROR;
        dp_leave_start(self);
        self->mode = DP_EVENT;
    }
    return dp_set_number(self, reference, value);
}

int NAME_get(NAME_Instance *instance, const char *name, double *value) {
    DP_ENTER(instance ? instance->machine : NULL, DP_LIVE);
    DP_NEED(name && value);
    uint32_t reference;
    if (!dp_find(self, name, &reference)) return DP_ERROR;
    *value = dp_get(self, reference);
    return dp_is_void(self, &self->about.variables[reference]) ? dp_report(self, DP_ERROR, "%s", self->problem) : DP_OK;
}

const char *NAME_message(const NAME_Instance *instance) {
    return instance ? instance->message : "the instance is a null pointer";
}

void NAME_free(NAME_Instance *instance) {
    if (instance) free(instance->machine);
    free(instance);
}
