/* Runs NAME for an hour. Build it with:  cc example.c NAME.c -lm -o example */
#include <stdio.h>

#include "NAME.h"

int main(void) {
    double inputs[NAME_INPUTS + 1], outputs[NAME_OUTPUTS];
SETTINGS

    NAME_Instance *machine = NAME_create(0.0);
    int failed = !machine;
    for (int minute = 0; minute < 60 && !failed; minute++) {
        failed = NAME_step(machine, MINUTE, inputs, outputs);
    }
    if (failed) {
        fprintf(stderr, "%s\n", NAME_message(machine));
    } else {
PRINTING
    }
    NAME_free(machine);
    return failed;
}
