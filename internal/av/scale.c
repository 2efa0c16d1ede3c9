#include "scale.h"

int mpsd_scale(struct SwsContext *context, int height,
	const uint8_t *from0, const uint8_t *from1, const uint8_t *from2, const int *from_strides,
	uint8_t *to0, uint8_t *to1, uint8_t *to2, const int *to_strides) {
	const uint8_t *from[4] = {from0, from1, from2};
	uint8_t *to[4] = {to0, to1, to2};
	return sws_scale(context, from, from_strides, 0, height, to, to_strides);
}
