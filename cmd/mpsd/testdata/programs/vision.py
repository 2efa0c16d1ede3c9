"""A vision task that behaves, or after its third job misbehaves, as its argument says."""

import hashlib
import os
import subprocess
import sys
import threading
import time

import mpsd


def burn(seconds):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        hashlib.md5(bytes(4096))


habit = sys.argv[1]
if habit == "idles":
    # The shell ends at once, and leaves an orphan that spins.
    subprocess.run(["sh", "-c", "while :; do :; done & echo the orphan is $!"])
with mpsd.task() as task:
    for job, picture in enumerate(task):
        task.publish(picture.planes[0][:2, :2])
        if habit == "threads":
            helper = threading.Thread(target=burn, args=(0.01,))
            helper.start()
            helper.join()
        if habit == "heavy":
            burn(0.2)
        if job == 0:
            print(habit, "runs on", sorted(os.sched_getaffinity(0)), flush=True)
        if job == 3 and habit == "dies":
            subprocess.Popen(["sleep", "600"], close_fds=False)
            sys.exit(3)
        if job == 3 and habit == "spins":
            burn(600)
        if job == 3 and habit == "blocks":
            time.sleep(600)
