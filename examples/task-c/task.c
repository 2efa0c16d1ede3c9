// This program is a hard task for mpsd: a proportional controller on a simulated
// plant. Build it with:
//
//	cc -O2 -o task task.c
//
// The protocol is on descriptor 3. Write one byte when ready. Then each byte
// read releases a job, and one byte written ends it. End of input means exit.

#include <stdbool.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MPSD_FD = 3 };

static const double setpoint = 1.0;
static const double gain = 0.1;
static double position;

// run_job is one step of the controller. Put your own work here.
static void run_job(void) {
	position += gain * (setpoint - position);
}

// report_ready tells mpsd that the task can take a job, which also ends the job
// before. It returns false if mpsd is gone.
static bool report_ready(void) {
	const char byte = '\n';
	return write(MPSD_FD, &byte, 1) == 1;
}

// await_release blocks until mpsd releases a job. It returns false if mpsd is gone.
static bool await_release(void) {
	char byte;
	return read(MPSD_FD, &byte, 1) == 1;
}

int main(void) {
	// Do all that can block or fault before the first report_ready.
	mlockall(MCL_CURRENT | MCL_FUTURE);

	while (report_ready() && await_release())
		run_job();
	return 0;
}
