package report

import (
	"fmt"
	"io"
	"os"
	"slices"
)

// stdoutName is the name of an output that goes to standard output.
const stdoutName = "-"

// TextOutput returns where lines for people go. That is standard output, unless one of the named outputs has taken it.
func TextOutput(outputs ...string) io.Writer {
	if slices.Contains(outputs, stdoutName) {
		return os.Stderr
	}
	return os.Stdout
}

// Create opens an output and writes its header. The name "-" is standard
// output, and "" gives nil. It refuses to overwrite one of the files in keep.
func Create(name, header string, keep []string) (file *os.File, err error) {
	switch {
	case name == "":
		return nil, nil
	case name == stdoutName:
		file = os.Stdout
	case wouldOverwrite(name, keep):
		return nil, fmt.Errorf("%s is also an input or another output: choose another name", name)
	default:
		file, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
		if err != nil {
			return nil, err
		}
	}
	if header != "" {
		_, err = file.WriteString(header)
	}
	return file, err
}

// wouldOverwrite reports whether name is the same regular file as one of paths. A device such as /dev/null can be
// named any number of times.
func wouldOverwrite(name string, paths []string) bool {
	target, err := os.Stat(name)
	if err != nil || !target.Mode().IsRegular() {
		return false
	}
	return slices.ContainsFunc(paths, func(path string) bool {
		other, err := os.Stat(path)
		return err == nil && os.SameFile(target, other)
	})
}
