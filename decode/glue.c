// The decoder's hot path: FFmpeg's buffer callback, and one call for each frame.

#include <libavutil/imgutils.h>
#include <libavutil/pixdesc.h>

#include "_cgo_export.h"
#include "glue.h"

enum { ALIGN = 64, PLANE_PADDING = 2 * ALIGN };

// claim takes the free slot that was used last, as the likeliest to be in the
// CPU's cache. It returns NULL if none is free.
static slot *claim(glue *g) {
	for (;;) {
		slot *best = NULL;
		int count = __atomic_load_n(&g->slot_count, __ATOMIC_ACQUIRE);
		for (slot *s = g->slots; s < g->slots + count; s++) {
			if (__atomic_load_n(&s->refs, __ATOMIC_RELAXED) == 0 && (!best || s->last_use > best->last_use))
				best = s;
		}
		if (!best)
			return NULL;
		int32_t unused = 0;
		if (__atomic_compare_exchange_n(&best->refs, &unused, 1, 0, __ATOMIC_ACQUIRE, __ATOMIC_RELAXED)) {
			best->last_use = __atomic_add_fetch(&g->clock, 1, __ATOMIC_RELAXED);
			return best;
		}
	}
}

static void unclaim(void *s, uint8_t *data) {
	(void)data;
	__atomic_sub_fetch(&((slot *)s)->refs, 1, __ATOMIC_RELEASE);
}

static void keep(void *opaque, uint8_t *data) {
	(void)opaque;
	(void)data;
}

static int is_supported(const AVPixFmtDescriptor *desc) {
	return desc && (desc->nb_components == 1 || (desc->nb_components == 3 && desc->flags & AV_PIX_FMT_FLAG_PLANAR)) &&
	       !(desc->flags & AV_PIX_FMT_FLAG_PAL);
}

// get_buffer lays a picture out in a reserved slot. slotSize in pool.go bounds
// this layout.
static int get_buffer(AVCodecContext *codec, AVFrame *frame, int flags) {
	(void)flags;
	glue *g = codec->opaque;
	const AVPixFmtDescriptor *desc = av_pix_fmt_desc_get(frame->format);
	if (!is_supported(desc)) {
		av_log(codec, AV_LOG_ERROR, "pixel format %s is not supported", desc ? desc->name : "unknown");
		return AVERROR_PATCHWELCOME;
	}
	int width = frame->width, height = frame->height, unused[AV_NUM_DATA_POINTERS];
	avcodec_align_dimensions2(codec, &width, &height, unused);
	int ret = av_image_fill_linesizes(frame->linesize, frame->format, FFALIGN(width, 2 * ALIGN));
	if (ret < 0)
		return ret;

	size_t offset[3], size = 0;
	for (int i = 0; i < desc->nb_components; i++) {
		offset[i] = size;
		size += (size_t)frame->linesize[i] * AV_CEIL_RSHIFT(height, i ? desc->log2_chroma_h : 0) + PLANE_PADDING;
	}
	if (size > g->slot_size) {
		av_log(codec, AV_LOG_ERROR, "a %dx%d picture is larger than its headers said", frame->width, frame->height);
		return AVERROR_INVALIDDATA;
	}

	slot *s;
	while (!(s = claim(g))) {
		if (!growPool(g->owner))
			return AVERROR(ENOMEM);
	}
	if (!(frame->buf[0] = av_buffer_create(s->data, size, unclaim, s, 0))) {
		unclaim(s, NULL);
		return AVERROR(ENOMEM);
	}
	for (int i = 0; i < desc->nb_components; i++)
		frame->data[i] = s->data + offset[i];
	frame->extended_data = frame->data;
	return 0;
}

void glue_attach(glue *g) {
	g->codec->opaque = g;
	g->codec->get_buffer2 = get_buffer;
#if FF_API_THREAD_SAFE_CALLBACKS
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
	g->codec->thread_safe_callbacks = 1;
#endif
}

static void hand_over(glue *g, const AVFrame *frame) {
	const AVPixFmtDescriptor *desc = av_pix_fmt_desc_get(frame->format);
	slot *s = av_buffer_get_opaque(frame->buf[0]);
	if (s < g->slots || s >= g->slots + MAX_SLOTS || g->output_count == MAX_SLOTS)
		return;
	__atomic_add_fetch(&s->refs, 1, __ATOMIC_RELAXED);
	output *out = &g->outputs[g->output_count++];
	*out = (output){
		.id = frame->pts,
		.slot = s - g->slots,
		.depth = desc->comp[0].depth,
		.full_range = frame->color_range == AVCOL_RANGE_JPEG,
		.corrupt = frame->decode_error_flags || frame->flags & AV_FRAME_FLAG_CORRUPT,
	};
	for (int i = 0; i < desc->nb_components; i++) {
		out->data[i] = frame->data[i];
		out->stride[i] = frame->linesize[i];
		out->width[i] = AV_CEIL_RSHIFT(frame->width, i ? desc->log2_chroma_w : 0);
		out->height[i] = AV_CEIL_RSHIFT(frame->height, i ? desc->log2_chroma_h : 0);
	}
}

// glue_decode sends one frame, or with no data the end of the stream, and
// collects every picture that comes out.
int glue_decode(glue *g, uint8_t *data, int size, int64_t id) {
	AVPacket *packet = g->packet;
	packet->data = data;
	packet->size = size;
	packet->pts = id;
	// With no buffer FFmpeg copies the data, which its own threads need: they
	// read it after this call has returned.
	if (data && g->codec->thread_count == 1)
		packet->buf = av_buffer_create(data, size + AV_INPUT_BUFFER_PADDING_SIZE, keep, NULL, AV_BUFFER_FLAG_READONLY);
	int err = avcodec_send_packet(g->codec, packet);
	av_packet_unref(packet);

	g->output_count = 0;
	for (int tries = 0; tries < 2 * MAX_SLOTS; tries++) {
		int ret = avcodec_receive_frame(g->codec, g->frame);
		if (ret == AVERROR(EAGAIN) || ret == AVERROR_EOF)
			break;
		if (ret < 0)
			err = ret;
		else
			hand_over(g, g->frame);
		av_frame_unref(g->frame);
	}
	if (!data)
		avcodec_flush_buffers(g->codec);
	return err;
}
