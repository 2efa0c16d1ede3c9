#pragma once

#include <stdint.h>

#include <libavcodec/avcodec.h>

// Neither codec standards nor FFmpeg's threads hold more pictures than this.
#define MAX_SLOTS 64

// A slot is one reserved buffer. FFmpeg and Go both count their references in
// refs, atomically; at zero the slot is free.
typedef struct {
	uint8_t *data;
	int32_t refs;
	uint64_t last_use;
} slot;

// An output is a finished picture. It holds one reference to its slot.
typedef struct {
	int64_t id;
	int slot, depth, full_range, corrupt;
	uint8_t *data[3];
	int stride[3], width[3], height[3];
} output;

typedef struct {
	AVCodecContext *codec;
	AVPacket *packet;
	AVFrame *frame;
	uintptr_t owner; // a cgo.Handle for the pool

	size_t slot_size;
	int32_t slot_count;
	uint64_t clock;
	slot slots[MAX_SLOTS];

	int output_count;
	output outputs[MAX_SLOTS];
} glue;

void glue_attach(glue *g);
int glue_decode(glue *g, uint8_t *data, int size, int64_t id);
