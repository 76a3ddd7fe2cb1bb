/* A CLAP gain whose parameter runs from 0 to 1 and shows -60 to 20 dB. At 20 dB it fails.
 * Debian 12 has no headers for CLAP, so the structs are declared here. */

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct { uint32_t version[3]; const char *id, *name, *others[6], **features; } About;
typedef struct { const About *about; double *value; void *methods[10]; } Plugin;
typedef struct { uint32_t header[4], id; void *cookie; int32_t note[3]; double value; } Event;
typedef struct { void *context; uint32_t (*size)(void *); Event *(*get)(void *, uint32_t); } Events;
typedef struct { float **data; double **wide; uint32_t channels, latency; uint64_t mask; } Bus;
typedef struct {
    int64_t time; uint32_t frames; void *transport; Bus *in, *out; uint32_t ins, outs; Events *events;
} Process;
typedef struct { uint32_t id; char name[256]; uint32_t flags, channels; } Port;
typedef struct {
    uint32_t id, flags; void *cookie; char name[256], module[1024]; double low, high, usual;
} Parameter;

static bool yes(void) { return true; }
static uint32_t one(void) { return 1; }
static double db(double value) { return 80 * value - 60; }

static bool port(Plugin *self, uint32_t index, bool is_input, Port *info) {
    *info = (Port){0, "Main", 1, 1};
    return true;
}

static bool parameter(Plugin *self, uint32_t index, Parameter *info) {
    *info = (Parameter){7, 0, self->value, "Gain", "", 0, 1, 0.75};
    return true;
}

static bool to_text(Plugin *self, uint32_t id, double value, char *text, uint32_t size) {
    return snprintf(text, size, "%.1f dB", db(value));
}

static bool from_text(Plugin *self, uint32_t id, const char *text, double *value) {
    *value = (atof(text) + 60) / 80;
    return true;
}

static void flush(Plugin *self, Events *events) {
    for (uint32_t i = 0; i < events->size(events); i++)
        *(double *)events->get(events, i)->cookie = events->get(events, i)->value;
}

static int32_t process(Plugin *self, Process *block) {
    flush(self, block->events);
    for (uint32_t t = 0; t < block->frames; t++)
        block->out->data[0][t] = block->in->data[0][t] * pow(10, db(*self->value) / 20);
    return *self->value < 1;
}

static void *extension(Plugin *self, const char *id) {
    static void *ports[] = {one, port}, *params[] = {one, parameter, NULL, to_text, from_text, flush};
    return !strcmp(id, "clap.audio-ports") ? ports : !strcmp(id, "clap.params") ? params : NULL;
}

static const About *about(void) {
    static const char *features[] = {"audio-effect", NULL};
    static const About about = {{1, 2, 0}, "test.gain", "Gain", {NULL}, features};
    return &about;
}

static void destroy(Plugin *self) { free(self->value), free(self); }

static Plugin *create(void) {
    Plugin *self = malloc(sizeof(Plugin));
    *self = (Plugin){about(), malloc(sizeof(double)),
                     {yes, destroy, yes, yes, yes, yes, yes, process, extension, yes}};
    *self->value = 0.75;
    return self;
}

static void *factory(void) {
    static void *methods[] = {one, about, create};
    return methods;
}

const struct { uint32_t version[3]; void *methods[3]; } clap_entry = {{1, 2, 0}, {yes, yes, factory}};
