package rt

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// NameThread sets the name that ps and top show for the calling thread.
func NameThread(name string) {
	_ = os.WriteFile("/proc/thread-self/comm", []byte(name), 0) // A thread works as well without its name.
}

// ThreadsNamed lists the threads of this process that have the given name, apart from the calling one.
func ThreadsNamed(name string) (tids []int) {
	tasks, _ := os.ReadDir("/proc/self/task")
	for _, task := range tasks {
		tid, _ := strconv.Atoi(task.Name())
		comm, _ := os.ReadFile("/proc/self/task/" + task.Name() + "/comm") // The thread may have ended.
		if strings.TrimSpace(string(comm)) == name && tid != unix.Gettid() {
			tids = append(tids, tid)
		}
	}
	return tids
}

// maxTree bounds the work of following a program that forks without end.
const maxTree = 4096

// ProcessTree lists a process and its descendants, and all their threads. The process's own threads come first. A
// kernel without CONFIG_PROC_CHILDREN shows no descendants.
func ProcessTree(root int) (pids, tids []int) {
	pids = []int{root}
	for i := 0; i < len(pids) && len(tids) < maxTree; i++ {
		tasks, _ := os.ReadDir(fmt.Sprintf("/proc/%d/task", pids[i])) // The process may have ended.
		for _, task := range tasks {
			tid, _ := strconv.Atoi(task.Name())
			tids = append(tids, tid)
			children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%d/children", pids[i], tid))
			for child := range strings.FieldsSeq(string(children)) {
				pid, _ := strconv.Atoi(child)
				pids = append(pids, pid)
			}
		}
	}
	return pids, tids
}
