#pragma once

#include <stdint.h>

#include <libavcodec/avcodec.h>

// Neither codec standards nor FFmpeg's threads hold more pictures than this.
#define MAX_PICTURES 64

// The slots beyond MAX_PICTURES are for pictures that readers hold.
#define MAX_SLOTS 256

// A picture has planes for Y, Cb and Cr, or for Y alone.
#define MAX_PLANES 3

// Planes and rows start at multiples of this many bytes, which suits the widest vector instructions.
#define PLANE_ALIGN 64

// A width is rounded up to this many samples, so that chroma rows of half the width are aligned too.
#define WIDTH_ALIGN (2 * PLANE_ALIGN)

// This many bytes follow each plane, because vector code may read past its end.
#define PLANE_PADDING (2 * PLANE_ALIGN)

// A slot is one reserved buffer. FFmpeg and Go both count their references in
// refs, atomically; at zero the slot is free.
typedef struct {
	uint8_t *data;
	int32_t refs;
	// last_use is what glue.claims was when the slot was last claimed.
	uint64_t last_use;
} slot;

// An output is a finished picture. It holds one reference to its slot.
typedef struct {
	int64_t id;
	// slot is an index into glue.slots.
	int slot;
	// The remaining fields mean what they do in framebuf.Image and decode.Output.
	int depth;
	int full_range;
	int gbr;
	uint8_t matrix;
	uint8_t primaries;
	uint8_t transfer;
	int corrupt;
	uint8_t *data[MAX_PLANES];
	int stride[MAX_PLANES];
	int width[MAX_PLANES];
	int height[MAX_PLANES];
} output;

// A glue is the state that Go and C share for one decoder.
typedef struct {
	// The Decoder in Go owns these three objects.
	AVCodecContext *codec;
	AVPacket *packet;
	AVFrame *frame;
	// owner is a cgo.Handle for the pool.
	uintptr_t owner;

	// slot_size is the size of every slot, in bytes.
	size_t slot_size;
	// slot_count is the number of slots that have ever had memory. Go raises it atomically, and it never falls.
	int32_t slot_count;
	// claims counts how often a slot has been claimed.
	uint64_t claims;
	slot slots[MAX_SLOTS];

	// The outputs are those of the last call of glue_decode.
	int output_count;
	output outputs[MAX_PICTURES];
} glue;

// glue_attach makes the codec decode into the slots. It must be called before the codec is opened.
void glue_attach(glue *g);

// glue_decode sends one frame, or with no data the end of the stream, and collects every picture that comes out. It
// returns the last of FFmpeg's negative error codes, or 0.
int glue_decode(glue *g, uint8_t *data, int size, int64_t id);
