/* The Windows binaries link straight to the system's ucrtbase.dll, which spares the minutes that building
 * MinGW's start-up library takes. That DLL exports the printf family in one general form alone. */
#include <stdarg.h>
#include <stdio.h>

int vsnprintf(char *text, size_t size, const char *format, va_list arguments) {
    return __stdio_common_vsprintf(_CRT_INTERNAL_PRINTF_STANDARD_SNPRINTF_BEHAVIOR, text, size, format, NULL, arguments);
}

int snprintf(char *text, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return length;
}

int fprintf(FILE *file, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = __stdio_common_vfprintf(0, file, format, NULL, arguments);
    va_end(arguments);
    return length;
}

/* The compiler joins a sine and a cosine of one angle into this, which Windows lacks. */
double sin(double), cos(double);

void sincos(double angle, double *sine, double *cosine) {
    volatile double same = angle; /* or it would join these two as well */
    *sine = sin(angle);
    *cosine = cos(same);
}
