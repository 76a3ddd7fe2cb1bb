/* An LV2 gain whose factor goes through its worker, which doubles it. */

#include <lv2/core/lv2.h>
#include <lv2/worker/worker.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    float *ports[2], gain;
    LV2_Worker_Schedule *schedule;
} Gain;

static LV2_Handle instantiate(const LV2_Descriptor *descriptor, double rate, const char *path,
                              const LV2_Feature *const *features) {
    Gain *self = calloc(1, sizeof(Gain));
    for (self->gain = 1; *features; features++)
        if (!strcmp((*features)->URI, LV2_WORKER__schedule)) self->schedule = (*features)->data;
    return self;
}

static void connect_port(LV2_Handle self, uint32_t port, void *data) {
    ((Gain *)self)->ports[port] = data;
}

static void run(LV2_Handle handle, uint32_t frames) {
    Gain *self = handle;
    for (uint32_t t = 0; t < frames; t++) self->ports[1][t] = self->gain * self->ports[0][t];
    self->schedule->schedule_work(self->schedule->handle, sizeof(float), &self->gain);
}

static LV2_Worker_Status work(LV2_Handle self, LV2_Worker_Respond_Function respond,
                              LV2_Worker_Respond_Handle handle, uint32_t size, const void *data) {
    float doubled = 2 * *(const float *)data;
    return respond(handle, size, &doubled);
}

static LV2_Worker_Status work_response(LV2_Handle self, uint32_t size, const void *data) {
    memcpy(&((Gain *)self)->gain, data, size);
    return LV2_WORKER_SUCCESS;
}

static const void *extension_data(const char *uri) {
    static const LV2_Worker_Interface worker = {work, work_response, NULL};
    return strcmp(uri, LV2_WORKER__interface) ? NULL : &worker;
}

const LV2_Descriptor *lv2_descriptor(uint32_t index) {
    static const LV2_Descriptor descriptor = {
        "urn:test:worker", instantiate, connect_port, NULL, run, NULL, free, extension_data,
    };
    return index ? NULL : &descriptor;
}
