/* An FMI 2 FMU that shares no code with dutypoint's: a tank that leaks, level' = inflow - leak * level.
   It is refilled to 1 whenever it falls to 0.5, and a bell rings at time 2.5. Words in its GUID give it faults. */
#include <stdlib.h>
#include <string.h>
#include "fmi2Functions.h"

enum { LEVEL, RATE, INFLOW, LEAK };
typedef struct { double time, real[4]; int refills, rung; } State;
typedef struct { State now; char guid[80], name[80]; fmi2CallbackFunctions host; } Tank;
static Tank shared;

#define T ((Tank *)c)
#define S (T->now)
#define REFS fmi2Component c, const fmi2ValueReference r[], size_t n
#define EACH for (size_t i = 0; i < n; i++)

static void copy(char *to, const char *from) { for (int i = 0; i < 79 && (to[i] = from[i]); i++) {} }

static int has(fmi2Component c, const char *fault) {
    for (const char *at = T->guid; strlen(at) >= strlen(fault); at++)
        if (!memcmp(at, fault, strlen(fault))) return 1;
    return 0;
}

static double rate(fmi2Component c) { return S.real[INFLOW] - S.real[LEAK] * S.real[LEVEL]; }

static int is_refused(fmi2Component c) { return S.real[INFLOW] < 0 && has(c, "brittle"); }

static void renew(fmi2Component c) { S = (State){0, {1, 0, 0, has(c, "wrong-start") ? 0.3 : 0.25}, 0, 0}; }

static void events(fmi2Component c) {
    if (S.real[LEVEL] <= 0.5) S.real[LEVEL] = 1, S.refills++;
    S.rung = S.time >= 2.5;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *host, fmi2Boolean visible, fmi2Boolean logging) {
    Tank *c = calloc(1, sizeof(Tank));
    copy(c->guid, guid);
    copy(c->name, name);
    c->host = *host;
    renew(c);
    if (!has(c, "one-global")) return c;
    shared = *c;
    free(c);
    return &shared;
}

void fmi2FreeInstance(fmi2Component c) { if (c != &shared) free(c); }
fmi2Status fmi2Reset(fmi2Component c) { if (!has(c, "no-reset")) renew(c); return fmi2OK; }

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean a, fmi2Real b, fmi2Real start, fmi2Boolean d, fmi2Real e) {
    S.time = start;
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean keep) {
    if (is_refused(c)) return fmi2Error;
    if (time >= 1) {
        if (has(c, "crash")) *(volatile int *)8 = 1;
        for (volatile int hang = has(c, "hang"); hang;) {}
        if (has(c, "nan")) S.real[LEVEL] = __builtin_nan("");
        if (has(c, "finish")) return fmi2Discard;
        if (has(c, "error")) {
            T->host.logger(T->host.componentEnvironment, T->name, fmi2Error, "", "<dry> & \033[2J%d%%", 7);
            return fmi2Error;
        }
    }
    S.real[LEVEL] += step * rate(c);
    S.time = time + step;
    events(c);
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, fmi2StatusKind kind, fmi2Boolean *v) { *v = 1; return fmi2OK; }

fmi2Status fmi2GetReal(REFS, fmi2Real v[]) {
    EACH {
        v[i] = r[i] == RATE ? rate(c) : S.real[r[i]];
        if (r[i] == LEVEL && S.real[INFLOW] > 0.3 && has(c, "jump")) v[i] += 1;
        if (r[i] == LEVEL && is_refused(c)) v[i] = 0;
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(REFS, const fmi2Real v[]) { EACH S.real[r[i]] = v[i]; return fmi2OK; }
fmi2Status fmi2GetInteger(REFS, fmi2Integer v[]) { EACH v[i] = S.refills; return fmi2OK; }
fmi2Status fmi2GetBoolean(REFS, fmi2Boolean v[]) { EACH v[i] = S.rung || (S.real[INFLOW] > 1 && has(c, "eager")); return fmi2OK; }
fmi2Status fmi2GetString(REFS, fmi2String v[]) { EACH v[i] = "tank"; return fmi2OK; }

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    *(State *)(*state = malloc(sizeof(State))) = S;
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    double level = S.real[LEVEL];
    S = *(State *)state;
    if (has(c, "half-state")) S.real[LEVEL] = level;
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) { free(*state); *state = 0; return fmi2OK; }
fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) { S.time = time; return fmi2OK; }
fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t n) { S.real[LEVEL] = *x; return fmi2OK; }
fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t n) { *x = S.real[LEVEL]; return fmi2OK; }
fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real x[], size_t n) { *x = 1; return fmi2OK; }
fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real x[], size_t n) { *x = rate(c); return fmi2OK; }
fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real x[], size_t n) { *x = S.real[LEVEL] - 0.5; return fmi2OK; }

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    events(c);
    *info = (fmi2EventInfo){.valuesOfContinuousStatesChanged = 1, .nextEventTimeDefined = !S.rung, .nextEventTime = 2.5};
    return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean keep, fmi2Boolean *event, fmi2Boolean *stop) {
    *event = *stop = 0;
    return fmi2OK;
}

#define IDLE(name, ...) fmi2Status fmi2##name(__VA_ARGS__) { return fmi2OK; }
#define ABSENT(name, ...) fmi2Status fmi2##name(__VA_ARGS__) { return fmi2Error; }
IDLE(EnterInitializationMode, fmi2Component c)
IDLE(ExitInitializationMode, fmi2Component c)
IDLE(EnterEventMode, fmi2Component c)
IDLE(EnterContinuousTimeMode, fmi2Component c)
IDLE(Terminate, fmi2Component c)
IDLE(SetDebugLogging, fmi2Component c, fmi2Boolean on, size_t n, const fmi2String names[])
ABSENT(SetInteger, REFS, const fmi2Integer v[])
ABSENT(SetBoolean, REFS, const fmi2Boolean v[])
ABSENT(SetString, REFS, const fmi2String v[])
ABSENT(SerializedFMUstateSize, fmi2Component c, fmi2FMUstate state, size_t *n)
ABSENT(SerializeFMUstate, fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t n)
ABSENT(DeSerializeFMUstate, fmi2Component c, const fmi2Byte bytes[], size_t n, fmi2FMUstate *state)
ABSENT(GetDirectionalDerivative, REFS, const fmi2ValueReference k[], size_t m, const fmi2Real a[], fmi2Real b[])
ABSENT(SetRealInputDerivatives, REFS, const fmi2Integer order[], const fmi2Real v[])
ABSENT(GetRealOutputDerivatives, REFS, const fmi2Integer order[], fmi2Real v[])
ABSENT(CancelStep, fmi2Component c)
ABSENT(GetStatus, fmi2Component c, fmi2StatusKind kind, fmi2Status *v)
ABSENT(GetRealStatus, fmi2Component c, fmi2StatusKind kind, fmi2Real *v)
ABSENT(GetIntegerStatus, fmi2Component c, fmi2StatusKind kind, fmi2Integer *v)
ABSENT(GetStringStatus, fmi2Component c, fmi2StatusKind kind, fmi2String *v)
