// This is the control program of the benchmark. It notes the release and the end of each job by its own clock, and
// writes those pairs to a log when it stops.
//
// Usage: controller WORK_US LOG [PERIOD_US]
//
// With a period it times itself, as a program under chrt does, and stops at SIGTERM. Without one it is a hard task of
// mpsd's. It ends after a minute in any case, because it may be spinning under SCHED_FIFO.

#include <mpsd.h>
#include <signal.h>

enum { MAX_JOBS = 1 << 16, LIMIT_SECONDS = 60 };

static struct {
	int64_t release_ns, end_ns;
} jobs[MAX_JOBS];
static size_t job_count;
static volatile sig_atomic_t stopped;

static void stop(int signal_number) {
	(void)signal_number;
	stopped = 1;
}

static int64_t cpu_time_ns(void) {
	struct timespec now;
	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static void run_job(int64_t release_ns, int64_t work_ns) {
	for (int64_t done = cpu_time_ns() + work_ns; cpu_time_ns() < done;) {
	}
	if (job_count < MAX_JOBS) {
		jobs[job_count].release_ns = release_ns;
		jobs[job_count].end_ns = mpsd_now_ns();
		job_count++;
	}
}

// time_itself leaves out the periods that have ended by the time it wakes, as mpsd does.
static void time_itself(int64_t work_ns, int64_t period_ns) {
	signal(SIGTERM, stop);
	for (int64_t release_ns = mpsd_now_ns(); !stopped; release_ns += period_ns) {
		struct timespec release = {release_ns / 1000000000, release_ns % 1000000000};
		if (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &release, NULL) != 0)
			break;
		if (mpsd_now_ns() < release_ns + period_ns)
			run_job(release_ns, work_ns);
	}
}

int main(int argc, char **argv) {
	mpsd_hard task;
	if (argc < 3 || (argc == 3 && !mpsd_hard_open(&task)))
		return 2;
	alarm(LIMIT_SECONDS);
	mlockall(MCL_CURRENT | MCL_FUTURE);
	int64_t work_ns = atoll(argv[1]) * 1000;
	if (argc > 3) {
		time_itself(work_ns, atoll(argv[3]) * 1000);
	} else {
		for (mpsd_job job; mpsd_hard_next(&task, &job);)
			run_job(job.release_ns, work_ns);
	}
	FILE *log = fopen(argv[2], "w");
	return !log || fwrite(jobs, sizeof *jobs, job_count, log) != job_count || fclose(log) != 0;
}
