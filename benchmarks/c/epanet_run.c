/* Runs a network through time in EPANET 2.2, for stations.py, with no file of results.
 *
 *     epanet_run LIBRARY NETWORK
 *
 * It prints the CPU seconds, and the m3 and joules of the pumps p1 and p2. The network's flows are in l/s. */
#include <dlfcn.h>
#include <stdio.h>
#include <time.h>

enum { EN_FLOW = 8, EN_ENERGY = 13 };

int main(int count, char **arguments) {
    dlopen("libm.so.6", RTLD_NOW | RTLD_GLOBAL); /* EPANET uses it without naming it */
    void *library = count == 3 ? dlopen(arguments[1], RTLD_NOW) : NULL, *project;
    if (!library) return 1;
    int (*create)(void **) = dlsym(library, "EN_createproject");
    int (*open)(void *, const char *, const char *, const char *) = dlsym(library, "EN_open");
    int (*link)(void *, const char *, int *) = dlsym(library, "EN_getlinkindex");
    int (*open_solver)(void *) = dlsym(library, "EN_openH"), (*init)(void *, int) = dlsym(library, "EN_initH");
    int (*solve)(void *, long *) = dlsym(library, "EN_runH"), (*next)(void *, long *) = dlsym(library, "EN_nextH");
    int (*get)(void *, int, int, double *) = dlsym(library, "EN_getlinkvalue");
    int pumps[2];
    if (create(&project) || open(project, arguments[2], "/dev/null", "") || link(project, "p1", &pumps[0])
        || link(project, "p2", &pumps[1]) || open_solver(project) || init(project, 0))
        return 1;

    const clock_t start = clock();
    double volume = 0.0, energy = 0.0;
    long time, step;
    do {
        double flows[2], powers[2];
        if (solve(project, &time) > 100) return 1;
        for (int i = 0; i < 2; i++) get(project, pumps[i], EN_FLOW, &flows[i]), get(project, pumps[i], EN_ENERGY, &powers[i]);
        if (next(project, &step) > 100) return 1;
        volume += (flows[0] + flows[1]) * 1e-3 * (double)step;
        energy += (powers[0] + powers[1]) * 1e3 * (double)step;
    } while (step > 0);
    printf("%.6g %.17g %.17g\n", (double)(clock() - start) / CLOCKS_PER_SEC, volume, energy);
    return 0;
}
