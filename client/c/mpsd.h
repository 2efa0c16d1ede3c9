// mpsd.h connects a C or C++ program to a running mpsd. It is all in this header, and needs only the C library.
//
//   mpsd_open         reads a stream's newest pictures, in any local program.
//   mpsd_vision_open  does the same in a program that mpsd starts and schedules, which can then publish results.
//   mpsd_hard_open    does real-time jobs, which read those results.
//
// Times that end in _ns and name an instant are on CLOCK_MONOTONIC. No object is safe to use from two threads at once.
// docs/protocol.md describes what goes over the socket.

#ifndef MPSD_H
#define MPSD_H

#include <errno.h>
#include <poll.h>
#include <sched.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#ifndef CLOCK_MONOTONIC // A strict -std=c11 hides this part of POSIX.
int clock_gettime(int clock, struct timespec *now);
#endif

#define MPSD_VERSION 1
#define MPSD_DEFAULT_SOCKET "/run/mpsd/mpsd.sock"
#define MPSD_MAX_HOLD 16
#define MPSD_MAX_RESULT 4096
#define MPSD_FOREVER (-1)

// mpsd_now_ns reads CLOCK_MONOTONIC, which takes no system call on common hosts.
static inline int64_t mpsd_now_ns(void) {
	enum { monotonic = 1 };
	struct timespec now;
	clock_gettime(monotonic, &now);
	return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

// ---- Pictures ----

// From MPSD_ERROR on, the reader's error field says what is wrong.
typedef enum { MPSD_OK, MPSD_TIMEOUT, MPSD_END, MPSD_ERROR, MPSD_NOT_FOUND, MPSD_REFUSED } mpsd_status;

// With all options zero, a reader gets the decoder's own buffers, with no copy.
typedef struct {
	const char *socket; // The default is $MPSD_SOCKET, or else MPSD_DEFAULT_SOCKET.
	const char *format; // This is "bgr24", "rgb24", "gray" or "yuv420p". With a size, the last is the default.
	int width, height;
	int hold; // This many of the latest pictures stay valid. The default is 1.
} mpsd_options;

// Row y of a plane starts at data + y * stride. Its width counts pixels.
typedef struct {
	const uint8_t *data;
	int stride, width, height;
} mpsd_plane;

// A picture's pixels are read-only, and are unmapped when it is given back.
typedef struct {
	int width, height;
	char format[16]; // This is FFmpeg's name for the pixel format.
	int plane_count;
	mpsd_plane planes[3];
	int channels; // A pixel has 3 samples in packed colour, and otherwise 1 in each plane.
	int depth;    // Samples of more than 8 bits take two bytes.
	bool full_range;
	int matrix, primaries, transfer; // These are the codes of ITU-T H.273.

	int64_t arrival_ns;     // This is when the frame's last packet arrived.
	int64_t timestamp;      // This is the RTP timestamp, or a file's presentation time at 90 kHz.
	int64_t sender_time_ns; // This is the camera's own clock, since 1970, or 0 until RTCP has reported it.
	int64_t period_ns;      // This is the time between the stream's frames.
	uint64_t skipped;       // This counts the pictures that were passed over since the one before.
} mpsd_picture;

// Names that end in an underscore are for this header alone.

typedef struct {
	char magic[4];
	uint32_t version;
	char format[16];
	uint32_t width, height, hold, name_size;
	char name[512];
} mpsd_hello_;

typedef struct {
	uint32_t op, size;
	int64_t timeout_ns;
} mpsd_request_;

typedef struct {
	uint32_t kind, text_size;
	uint64_t buffer_size;
	int64_t arrival_ns, timestamp, sender_time_ns;
	uint64_t skipped;
	int64_t period_ns;
	char format[16];
	uint8_t depth, channels, full_range, matrix, primaries, transfer;
	uint16_t plane_count;
	struct {
		uint32_t offset, stride, width, height;
	} planes[3];
} mpsd_reply_;

enum { MPSD_NEXT_ = 1, MPSD_PUBLISH_, MPSD_PUBLISH_AND_TRIGGER_ };
enum { MPSD_READY_ = 1, MPSD_PICTURE_, MPSD_TIMEOUT_, MPSD_END_, MPSD_INVALID_, MPSD_NOT_FOUND_, MPSD_REFUSED_ };
enum { MPSD_TASK_FD_ = 3, MPSD_JOB_FD_, MPSD_FIRST_INPUT_FD_ };

typedef struct {
	char error[512];

	int fd_;        // This is -1 after mpsd has dropped the connection.
	bool is_task_;  // A task is not connected again.
	bool awaiting_; // A message has been sent whose reply has not been read.
	mpsd_status final_; // Once this is not MPSD_OK, every call returns it.
	struct sockaddr_un address_;
	mpsd_hello_ hello_;
	struct {
		void *start;
		size_t size;
	} held_[MPSD_MAX_HOLD];
	uint32_t next_; // This is the place in held_ of the oldest picture.
} mpsd_reader;

static inline mpsd_status mpsd_fail_(mpsd_reader *r, const char *what, const char *why) {
	snprintf(r->error, sizeof r->error, "%s: %s", what, why);
	r->final_ = MPSD_ERROR;
	return MPSD_ERROR;
}

// mpsd_send_ ignores errors, because the next reply tells more: mpsd says why before it closes a connection.
static inline void mpsd_send_(mpsd_reader *r, const void *message, size_t size) {
	while (send(r->fd_, message, size, MSG_NOSIGNAL) < 0 && errno == EINTR) {
	}
}

static inline void mpsd_greet_(mpsd_reader *r) {
	mpsd_send_(r, &r->hello_, sizeof r->hello_ - sizeof r->hello_.name + r->hello_.name_size);
	r->awaiting_ = true;
}

static inline mpsd_status mpsd_connect_(mpsd_reader *r) {
	r->fd_ = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (r->fd_ < 0 || connect(r->fd_, (const struct sockaddr *)&r->address_, sizeof r->address_) < 0)
		return mpsd_fail_(r, r->address_.sun_path, strerror(errno));
	mpsd_greet_(r);
	return MPSD_OK;
}

static inline void mpsd_disconnect_(mpsd_reader *r) {
	if (r->fd_ >= 0)
		close(r->fd_);
	r->fd_ = -1;
}

static inline void mpsd_unmap_(mpsd_reader *r, uint32_t place) {
	if (r->held_[place].start)
		munmap(r->held_[place].start, r->held_[place].size);
	r->held_[place].start = NULL;
}

// mpsd_await_ reports whether there is something to read before a time, which may be MPSD_FOREVER.
static inline bool mpsd_await_(int fd, int64_t until_ns) {
	if (until_ns == MPSD_FOREVER)
		return true;
	for (;;) {
		int64_t left_ms = (until_ns - mpsd_now_ns()) / 1000000;
		struct pollfd readable = {fd, POLLIN, 0};
		if (poll(&readable, 1, left_ms < 0 ? 0 : left_ms > 1000 ? 1000 : (int)left_ms + 1) > 0)
			return true;
		if (left_ms <= 0)
			return false;
	}
}

// mpsd_receive_ reads a reply, and its descriptor or -1. It returns false if the connection has closed.
static inline bool mpsd_receive_(mpsd_reader *r, mpsd_reply_ *reply, int *buffer) {
	union {
		char bytes[CMSG_SPACE(sizeof(int))];
		size_t alignment;
	} rights;
	struct iovec data = {reply, sizeof *reply};
	struct msghdr message;
	memset(&message, 0, sizeof message);
	message.msg_iov = &data;
	message.msg_iovlen = 1;
	message.msg_control = rights.bytes;
	message.msg_controllen = sizeof rights.bytes;
	ssize_t size;
	do
		size = recvmsg(r->fd_, &message, MSG_CMSG_CLOEXEC);
	while (size < 0 && errno == EINTR);
	*buffer = -1;
	if (size != (ssize_t)sizeof *reply)
		return false;
	struct cmsghdr *header = CMSG_FIRSTHDR(&message);
	if (header && header->cmsg_type == SCM_RIGHTS)
		memcpy(buffer, CMSG_DATA(header), sizeof *buffer);
	r->awaiting_ = false;
	return true;
}

// mpsd_conclude_ takes the last reply of a connection.
static inline mpsd_status mpsd_conclude_(mpsd_reader *r, const mpsd_reply_ *reply) {
	ssize_t size = recv(r->fd_, r->error, sizeof r->error - 1, MSG_DONTWAIT);
	r->error[size > 0 ? size : 0] = '\0';
	r->final_ = reply->kind == MPSD_END_         ? MPSD_END
	            : reply->kind == MPSD_NOT_FOUND_ ? MPSD_NOT_FOUND
	            : reply->kind == MPSD_REFUSED_   ? MPSD_REFUSED
	                                             : MPSD_ERROR;
	return r->final_;
}

static inline mpsd_status mpsd_map_(mpsd_reader *r, const mpsd_reply_ *reply, int buffer, mpsd_picture *p) {
	void *start = mmap(NULL, reply->buffer_size, PROT_READ, MAP_SHARED, buffer, 0);
	if (start == MAP_FAILED)
		mpsd_fail_(r, "map a picture", strerror(errno));
	close(buffer);
	if (start == MAP_FAILED)
		return MPSD_ERROR;
	r->held_[r->next_].start = start;
	r->held_[r->next_].size = reply->buffer_size;
	r->next_ = (r->next_ + 1) % r->hello_.hold;

	memset(p, 0, sizeof *p);
	p->plane_count = reply->plane_count;
	for (int i = 0; i < p->plane_count; i++) {
		p->planes[i].data = (const uint8_t *)start + reply->planes[i].offset;
		p->planes[i].stride = (int)reply->planes[i].stride;
		p->planes[i].width = (int)reply->planes[i].width;
		p->planes[i].height = (int)reply->planes[i].height;
	}
	p->width = p->planes[0].width;
	p->height = p->planes[0].height;
	memcpy(p->format, reply->format, sizeof p->format);
	p->channels = reply->channels;
	p->depth = reply->depth;
	p->full_range = reply->full_range != 0;
	p->matrix = reply->matrix;
	p->primaries = reply->primaries;
	p->transfer = reply->transfer;
	p->arrival_ns = reply->arrival_ns;
	p->timestamp = reply->timestamp;
	p->sender_time_ns = reply->sender_time_ns;
	p->period_ns = reply->period_ns;
	p->skipped = reply->skipped;
	return MPSD_OK;
}

static inline void mpsd_init_(mpsd_reader *r) {
	memset(r, 0, sizeof *r);
	r->fd_ = -1;
	memcpy(r->hello_.magic, "MPSD", sizeof r->hello_.magic);
	r->hello_.version = MPSD_VERSION;
	r->hello_.hold = 1;
}

// mpsd_close gives back all pictures, and frees the reader's buffers. Call it also after an open that has failed.
static inline void mpsd_close(mpsd_reader *r) {
	for (uint32_t place = 0; place < MPSD_MAX_HOLD; place++)
		mpsd_unmap_(r, place);
	mpsd_disconnect_(r);
	r->final_ = MPSD_END;
}

// mpsd_open connects to a stream, and reserves the reader's buffers. The options may be NULL. If mpsd's
// media process is being replaced, it waits for the new one.
static inline mpsd_status mpsd_open(mpsd_reader *r, const char *stream, const mpsd_options *options) {
	static const mpsd_options defaults = {NULL, NULL, 0, 0, 0};
	const mpsd_options *o = options ? options : &defaults;
	const char *path = o->socket ? o->socket : getenv("MPSD_SOCKET");
	if (!path || !*path)
		path = MPSD_DEFAULT_SOCKET;
	mpsd_init_(r);
	if (strlen(path) >= sizeof r->address_.sun_path || strlen(stream) > sizeof r->hello_.name)
		return mpsd_fail_(r, "open", "the socket's path or the stream's name is too long");
	r->address_.sun_family = AF_UNIX;
	memcpy(r->address_.sun_path, path, strlen(path));
	snprintf(r->hello_.format, sizeof r->hello_.format, "%s", o->format ? o->format : "");
	r->hello_.width = (uint32_t)o->width;
	r->hello_.height = (uint32_t)o->height;
	r->hello_.hold = o->hold ? (uint32_t)o->hold : 1; // mpsd checks this, as it does the format and the size.
	r->hello_.name_size = (uint32_t)strlen(stream);
	memcpy(r->hello_.name, stream, r->hello_.name_size);
	if (mpsd_connect_(r) != MPSD_OK)
		return MPSD_ERROR;

	mpsd_reply_ reply;
	int buffer;
	if (!mpsd_receive_(r, &reply, &buffer))
		return mpsd_fail_(r, path, "mpsd has closed the connection");
	return reply.kind == MPSD_READY_ ? MPSD_OK : mpsd_conclude_(r, &reply);
}

// mpsd_next gives back the oldest picture, and gets the newest that the reader has not seen. It waits for one for
// timeout_ms, which may be MPSD_FOREVER. A reader lives through a change of size, a camera's restart and a crash of
// mpsd's media process. In a vision task this call ends the current job, and the timeout must be MPSD_FOREVER.
static inline mpsd_status mpsd_next(mpsd_reader *r, mpsd_picture *picture, int timeout_ms) {
	const int64_t grace_ns = 100000000; // mpsd times the request. This is for an mpsd that does not answer.
	const bool forever = timeout_ms < 0;
	const int64_t deadline_ns = mpsd_now_ns() + (int64_t)timeout_ms * 1000000;
	if (r->final_ != MPSD_OK)
		return r->final_;
	mpsd_unmap_(r, r->next_);
	for (;;) {
		if (r->fd_ < 0 && mpsd_connect_(r) != MPSD_OK)
			return MPSD_ERROR;
		if (!r->awaiting_) {
			int64_t left_ns = deadline_ns - mpsd_now_ns();
			mpsd_request_ request = {MPSD_NEXT_, 0, forever ? MPSD_FOREVER : left_ns > 0 ? left_ns : 0};
			mpsd_send_(r, &request, sizeof request);
			r->awaiting_ = true;
		}
		if (!mpsd_await_(r->fd_, forever ? MPSD_FOREVER : deadline_ns + grace_ns))
			return MPSD_TIMEOUT;

		mpsd_reply_ reply;
		int buffer;
		if (!mpsd_receive_(r, &reply, &buffer)) {
			mpsd_disconnect_(r); // The socket outlives a media process, so the next one will answer.
			if (r->is_task_) {
				r->final_ = MPSD_END;
				return MPSD_END;
			}
		} else if (reply.kind == MPSD_PICTURE_) {
			return mpsd_map_(r, &reply, buffer, picture);
		} else if (reply.kind >= MPSD_END_) {
			return mpsd_conclude_(r, &reply);
		} else if (reply.kind == MPSD_TIMEOUT_ && !forever && mpsd_now_ns() >= deadline_ns) {
			return MPSD_TIMEOUT;
		}
	}
}

// ---- Vision tasks ----

// mpsd_vision_open connects a program that mpsd has started as a vision task. The configuration says which pictures
// mpsd_next gives it.
static inline mpsd_status mpsd_vision_open(mpsd_reader *r) {
	mpsd_init_(r);
	if (!getenv("MPSD_VISION"))
		return mpsd_fail_(r, "mpsd has not started this program", "name it in a [[vision]] table");
	r->fd_ = MPSD_TASK_FD_;
	r->is_task_ = true;
	mpsd_greet_(r);
	return MPSD_OK;
}

// mpsd_publish makes data the task's latest result, with the arrival time of the current picture. With trigger, it
// also releases the sporadic task that the configuration names.
static inline mpsd_status mpsd_publish(mpsd_reader *r, const void *data, size_t size, bool trigger) {
	if (!r->is_task_ || !r->held_[0].start || size > MPSD_MAX_RESULT) {
		snprintf(r->error, sizeof r->error, "a result has up to 4096 bytes, and belongs to a vision task's picture");
		return MPSD_ERROR; // The task can go on.
	}
	struct {
		mpsd_request_ request;
		char data[MPSD_MAX_RESULT];
	} message;
	message.request.op = trigger ? MPSD_PUBLISH_AND_TRIGGER_ : MPSD_PUBLISH_;
	message.request.size = (uint32_t)size;
	message.request.timeout_ns = 0;
	if (size > 0)
		memcpy(message.data, data, size);
	mpsd_send_(r, &message, sizeof message.request + size);
	return MPSD_OK;
}

// ---- Hard tasks ----

typedef struct {
	uint64_t number; // This counts the task's jobs from 1. A gap means that jobs were missed.
	int64_t release_ns, deadline_ns;
} mpsd_job;

typedef struct {
	uint64_t number;      // This counts the vision task's results from 1. It is 0 while there has been none.
	int64_t arrival_ns;   // This is when the last packet of the picture behind the result arrived.
	int64_t published_ns;
	int64_t timestamp;    // This is that picture's.
	uint64_t size;
	uint64_t reserved_[3];
	unsigned char data[MPSD_MAX_RESULT];
} mpsd_result;

enum { MPSD_SLOTS_ = 4, MPSD_TRIES_ = 4 };

typedef struct {
	char magic[4];
	uint32_t version;
	mpsd_job job;
} mpsd_job_page_;

typedef struct {
	char magic[4];
	uint32_t version;
	uint64_t latest;
	uint64_t reserved[6];
	mpsd_result slots[MPSD_SLOTS_];
} mpsd_results_;

typedef struct {
	const mpsd_job_page_ *page_;
} mpsd_hard;

typedef struct {
	const mpsd_results_ *shared_;
	// The copies take turns, so that a read which fails leaves the latest result whole.
	mpsd_result copies_[2];
	int latest_;
} mpsd_input;

// mpsd_inherit_ maps memory from mpsd, and touches it so that no job faults on it. It returns NULL if there is none.
static inline const void *mpsd_inherit_(int fd, size_t size) {
	struct stat file;
	if (fstat(fd, &file) < 0 || (size_t)file.st_size < size)
		return NULL;
	void *start = mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0);
	if (start == MAP_FAILED)
		return NULL;
	const mpsd_job_page_ *header = (const mpsd_job_page_ *)start;
	if (memcmp(header->magic, "MPSD", sizeof header->magic) != 0 || header->version != MPSD_VERSION) {
		munmap(start, size);
		return NULL;
	}
	for (size_t i = 0; i < size; i += 4096)
		(void)__atomic_load_n((const char *)start + i, __ATOMIC_ACQUIRE);
	return start;
}

// mpsd_hard_open returns false unless mpsd has started this program as a hard task.
static inline bool mpsd_hard_open(mpsd_hard *task) {
	task->page_ = (const mpsd_job_page_ *)mpsd_inherit_(MPSD_JOB_FD_, sizeof *task->page_);
	return task->page_ != NULL;
}

// mpsd_hard_next ends the current job, or at first says that the program is ready, and waits for the next job. It
// returns false when the program should exit.
static inline bool mpsd_hard_next(mpsd_hard *task, mpsd_job *job) {
	char token = '\n';
	ssize_t size = send(MPSD_TASK_FD_, &token, 1, MSG_NOSIGNAL);
	if (size != 1)
		return false;
	do
		size = read(MPSD_TASK_FD_, &token, 1);
	while (size < 0 && errno == EINTR);
	*job = task->page_->job;
	return size == 1;
}

// mpsd_input_open returns false unless the name is among the task's inputs. Call it before the first job.
static inline bool mpsd_input_open(mpsd_input *input, const char *name) {
	memset(input, 0, sizeof *input);
	const char *line = getenv("MPSD_INPUTS");
	for (int fd = MPSD_FIRST_INPUT_FD_; line && *line; fd++) {
		size_t length = strcspn(line, "\n");
		if (length == strlen(name) && memcmp(line, name, length) == 0) {
			input->shared_ = (const mpsd_results_ *)mpsd_inherit_(fd, sizeof *input->shared_);
			break;
		}
		line += line[length] ? length + 1 : length;
	}
	return input->shared_ != NULL;
}

// mpsd_input_latest returns the latest whole result, in bounded time and with no system call or lock. It is never
// NULL, and is valid until the next call. Its number is 0 while there has been no result.
static inline const mpsd_result *mpsd_input_latest(mpsd_input *input) {
	const mpsd_result *known = &input->copies_[input->latest_];
	mpsd_result *copy = &input->copies_[1 - input->latest_];
	for (int tries = 0; tries < MPSD_TRIES_; tries++) {
		uint64_t number = __atomic_load_n(&input->shared_->latest, __ATOMIC_ACQUIRE);
		if (number == known->number)
			break;
		const mpsd_result *slot = &input->shared_->slots[number % MPSD_SLOTS_];
		uint64_t size = __atomic_load_n(&slot->size, __ATOMIC_RELAXED);
		memcpy(copy, slot, sizeof *copy - MPSD_MAX_RESULT + (size < MPSD_MAX_RESULT ? size : MPSD_MAX_RESULT));
		// The writer clears a slot's number before it changes anything else.
		__atomic_thread_fence(__ATOMIC_ACQUIRE);
		if (__atomic_load_n(&slot->number, __ATOMIC_RELAXED) == number) {
			input->latest_ = 1 - input->latest_;
			return copy;
		}
	}
	return known;
}

#endif
