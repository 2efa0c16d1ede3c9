// This hard task turns a simulated pan-tilt head towards the ball that ball.py has found, a thousand times a second.
//
// A job must not wait for a terminal or a disk. So it only notes what it has done, and the notes are written at the
// end: a summary to standard error, and a row for each result to the CSV file that the first argument names.

#include <mpsd.h>

enum { MAX_NOTES = 1 << 16 };

// A result that is older than this says nothing of where the ball is now.
static const int64_t stale_ns = 250000000;
// Each job covers this part of the distance that is left.
static const double gain = 0.05;

// This is what ball.py publishes.
struct point {
	double x, y;
};

static struct point head = {0.5, 0.5};

static struct note {
	int64_t timestamp, age_ns;
	struct point ball, head;
} notes[MAX_NOTES];
static int note_count;

// steer is the work of one job. It returns false if the head has had to stand still.
static bool steer(const mpsd_job *job, const mpsd_result *result) {
	static uint64_t noted;
	struct point ball;
	if (result->size != sizeof ball || job->release_ns - result->arrival_ns > stale_ns)
		return false; // There has been no result, or none for too long.
	memcpy(&ball, result->data, sizeof ball);
	if (result->number != noted && note_count < MAX_NOTES) {
		noted = result->number;
		notes[note_count++] = (struct note){result->timestamp, mpsd_now_ns() - result->arrival_ns, ball, head};
	}
	head.x += gain * (ball.x - head.x);
	head.y += gain * (ball.y - head.y);
	return true;
}

static bool write_notes(const char *path) {
	FILE *file = fopen(path, "w");
	if (!file)
		return false;
	fprintf(file, "timestamp,age_ms,ball_x,ball_y,head_x,head_y\n");
	for (const struct note *n = notes; n < notes + note_count; n++)
		fprintf(file, "%lld,%.2f,%.4f,%.4f,%.4f,%.4f\n",
			(long long)n->timestamp, (double)n->age_ns / 1e6, n->ball.x, n->ball.y, n->head.x, n->head.y);
	return fclose(file) == 0;
}

int main(int argc, char **argv) {
	mpsd_hard task;
	static mpsd_input ball;
	if (argc != 2 || !mpsd_hard_open(&task) || !mpsd_input_open(&ball, "ball")) {
		fprintf(stderr, "servo: mpsd must start this as [\"./servo\", \"FILE.csv\"], with inputs = [\"ball\"]\n");
		return 2;
	}
	mlockall(MCL_CURRENT | MCL_FUTURE); // No job may wait for a page fault.

	long jobs = 0;
	long steered = 0;
	long late = 0;
	mpsd_job job;
	while (mpsd_hard_next(&task, &job)) {
		jobs++;
		steered += steer(&job, mpsd_input_latest(&ball));
		late += mpsd_now_ns() > job.deadline_ns;
	}

	double total_age_ms = 0;
	for (int i = 0; i < note_count; i++)
		total_age_ms += (double)notes[i].age_ns / 1e6;
	fprintf(stderr, "servo: %ld jobs, %ld late; %ld steered by %d sightings, each %.1f ms after its last packet on average\n",
		jobs, late, steered, note_count, note_count ? total_age_ms / note_count : 0);
	if (!write_notes(argv[1])) {
		perror(argv[1]);
		return 1;
	}
	return 0;
}
