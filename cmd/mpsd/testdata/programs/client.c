// This program tries the C header as a reader, as a vision task or as a hard task, by its first argument.

#include <mpsd.h>

static int fail(const mpsd_reader *reader) {
	fprintf(stderr, "%s\n", reader->error);
	return 1;
}

// read_pictures writes the planes of the first picture of a stream, and waits in vain for one of the stream "dark".
static int read_pictures(const char *stream) {
	mpsd_reader reader;
	mpsd_picture picture;
	if (mpsd_open(&reader, "dark", NULL) != MPSD_OK || mpsd_next(&reader, &picture, 10) != MPSD_TIMEOUT)
		return fail(&reader);
	mpsd_close(&reader);
	if (mpsd_open(&reader, stream, NULL) != MPSD_OK || mpsd_next(&reader, &picture, MPSD_FOREVER) != MPSD_OK)
		return fail(&reader);
	for (const mpsd_plane *p = picture.planes; p < picture.planes + picture.plane_count; p++)
		for (int y = 0; y < p->height; y++)
			fwrite(p->data + y * p->stride, 1, (size_t)p->width, stdout);
	mpsd_close(&reader);
	return 0;
}

// publish fills the whole of each result with the low byte of its picture's timestamp.
static int publish(void) {
	mpsd_reader task;
	mpsd_picture picture;
	unsigned char result[MPSD_MAX_RESULT];
	mpsd_vision_open(&task);
	while (mpsd_next(&task, &picture, MPSD_FOREVER) == MPSD_OK) {
		memset(result, (unsigned char)picture.timestamp, sizeof result);
		if (mpsd_publish(&task, result, sizeof result, true) != MPSD_OK)
			return fail(&task);
	}
	return 0;
}

// consume says when it has had ten results that are whole and whose times are in order.
static int consume(const char *name) {
	mpsd_hard task;
	static mpsd_input input;
	if (!mpsd_hard_open(&task) || mpsd_input_open(&input, "none") || !mpsd_input_open(&input, name))
		return 1;
	mpsd_job job;
	for (int sound = 0; mpsd_hard_next(&task, &job);) {
		const mpsd_result *r = mpsd_input_latest(&input);
		bool whole = r->size == MPSD_MAX_RESULT && r->data[MPSD_MAX_RESULT - 1] == (unsigned char)r->timestamp;
		bool ordered = r->arrival_ns < r->published_ns && job.release_ns < mpsd_now_ns();
		if (whole && ordered && ++sound == 10)
			printf("C: ten results of %s, due after %d ms\n", name, (int)((job.deadline_ns - job.release_ns) / 1000000));
		fflush(stdout);
	}
	return 0;
}

int main(int argc, char **argv) {
	if (argc == 3 && strcmp(argv[1], "read") == 0)
		return read_pictures(argv[2]);
	return argc == 3 ? consume(argv[2]) : publish();
}
