/* A LADSPA gain that misbehaves on request. LABEL names it; the other macros break it for good. */

#include <fenv.h>
#include <ladspa.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { IN, OUT, GAIN, TROUBLE, WET, CUTOFF, ALIVE, PORTS };
enum { NONE, PRINTS, GIVES_NAN, CRASHES, ROUNDS, CRASHES_ON_CUE };

typedef struct {
    float *ports[PORTS];
    unsigned long frames;
} Gain;

static int alive;

static void print(void) {
    printf("buffered noise\n");
    if (write(1, "raw noise\n", 10) < 0) abort();
}

__attribute__((constructor)) static void on_load(void) {
#ifdef LEAVES_MARK
    fclose(fopen(LEAVES_MARK, "a"));
#endif
#ifdef CRASHES_ON_LOAD
    raise(SIGSEGV);
#endif
#ifdef HANGS_ON_LOAD
    for (;;) pause();
#endif
    print();
    fesetround(FE_TOWARDZERO);
}

__attribute__((destructor)) static void on_unload(void) {
    if (getenv("PRINT_AT_EXIT")) print();
}

static LADSPA_Handle instantiate(const LADSPA_Descriptor *descriptor, unsigned long rate) {
    alive++;
    return calloc(1, sizeof(Gain));
}

static void connect_port(LADSPA_Handle self, unsigned long port, float *data) {
    ((Gain *)self)->ports[port] = data;
}

static void run(LADSPA_Handle handle, unsigned long frames) {
    Gain *self = handle;
    int trouble = *self->ports[TROUBLE], is_late = self->frames > 40000;
#ifdef CRASHES_IN_RUN
    raise(SIGSEGV);
#endif
#ifdef HANGS_IN_RUN
    for (;;) pause();
#endif
    for (unsigned long t = 0; t < frames; t++)
        self->ports[OUT][t] = self->ports[IN][t] * *self->ports[GAIN];
    if (trouble == PRINTS) print();
    if (trouble == GIVES_NAN && is_late) self->ports[OUT][0] = NAN;
    if (trouble == CRASHES && is_late) raise(SIGSEGV);
    if (trouble == CRASHES_ON_CUE && !access(getenv("CRASH_WHEN_THERE"), F_OK)) raise(SIGSEGV);
    if (trouble == ROUNDS) fesetround(FE_UPWARD);
    *self->ports[ALIVE] = alive;
    self->frames += frames;
}

static void cleanup(LADSPA_Handle self) {
    alive--;
    print();
    free(self);
}

#define CONTROL (LADSPA_PORT_INPUT | LADSPA_PORT_CONTROL)
#define BOUNDED (LADSPA_HINT_BOUNDED_BELOW | LADSPA_HINT_BOUNDED_ABOVE)

static const LADSPA_PortDescriptor kinds[] = {
    LADSPA_PORT_INPUT | LADSPA_PORT_AUDIO, LADSPA_PORT_OUTPUT | LADSPA_PORT_AUDIO,
    CONTROL, CONTROL, CONTROL, CONTROL, LADSPA_PORT_OUTPUT | LADSPA_PORT_CONTROL,
};
static const char *const names[] = {
    "In", "Out", "Output gain", "Trouble", "Wet", "Cutoff (Hz)", "Alive",
};
static const LADSPA_PortRangeHint hints[] = {
    {0}, {0},
    {BOUNDED | LADSPA_HINT_DEFAULT_1, 0.1f, 4},
    {BOUNDED | LADSPA_HINT_INTEGER | LADSPA_HINT_DEFAULT_0, 0, CRASHES_ON_CUE},
    {LADSPA_HINT_TOGGLED | LADSPA_HINT_DEFAULT_0},
    {BOUNDED | LADSPA_HINT_SAMPLE_RATE | LADSPA_HINT_DEFAULT_MIDDLE, 0, 0.45f},
    {BOUNDED, 0, 1000},
};
static const LADSPA_Descriptor descriptor = {
    .Label = LABEL, .Name = "A gain for tests", .PortCount = PORTS, .PortDescriptors = kinds,
    .PortNames = names, .PortRangeHints = hints, .instantiate = instantiate,
    .connect_port = connect_port, .run = run, .cleanup = cleanup,
};

const LADSPA_Descriptor *ladspa_descriptor(unsigned long index) {
    return index ? NULL : &descriptor;
}
