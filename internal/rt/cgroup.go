package rt

import (
	"io/fs"
	"path"
	"slices"
	"strings"
)

// Group is a control group of the CPU controller.
type Group struct {
	// Mount is where its hierarchy is usually mounted, with no leading slash.
	Mount string
	// Path is the group's within that hierarchy, such as /system.slice/mpsd.service.
	Path string
}

// Dir returns the folder of the group's settings, with no leading slash.
func (g Group) Dir() string { return path.Join(g.Mount, g.Path) }

// CPUGroup returns the group of this process, from the file system of a host.
func CPUGroup(root fs.FS) (group Group, ok bool) {
	text, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(text)) {
		// Each line is ID:CONTROLLERS:PATH. That of version 2 names no controller, and has those that version 1 lacks.
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		switch {
		case len(fields) < 3:
		case slices.Contains(strings.Split(fields[1], ","), "cpu"):
			return Group{Mount: "sys/fs/cgroup/cpu", Path: fields[2]}, true
		case fields[1] == "":
			group = Group{Mount: "sys/fs/cgroup", Path: fields[2]}
			ok = true
		}
	}
	return group, ok
}
