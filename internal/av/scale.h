#pragma once

#include <stdint.h>

#include <libswscale/swscale.h>

// mpsd_scale is sws_scale for a whole picture. It takes the planes one by one, because Go may not pass C an array of
// pointers.
int mpsd_scale(struct SwsContext *context, int height,
	const uint8_t *from0, const uint8_t *from1, const uint8_t *from2, const int *from_strides,
	uint8_t *to0, uint8_t *to1, uint8_t *to2, const int *to_strides);
