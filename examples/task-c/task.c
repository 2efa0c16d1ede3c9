// A hard task for mpsd: a proportional controller on a simulated plant.
//
//	cc -O2 -o task task.c
//
// The protocol is on descriptor 3. Write one byte when ready. Then each byte
// read releases a job, and one byte written ends it. End of input means exit.

#include <sys/mman.h>
#include <unistd.h>

enum { MPSD = 3 };

static double position;

static void job(void) { position += 0.1 * (1.0 - position); }

int main(void) {
	// Do all that can block or fault before saying "ready".
	mlockall(MCL_CURRENT | MCL_FUTURE);

	char byte = '\n';
	while (write(MPSD, &byte, 1) == 1 && read(MPSD, &byte, 1) == 1)
		job();
	return 0;
}
