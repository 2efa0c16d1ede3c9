package report

import (
	"fmt"
	"io"
	"os"
	"slices"
)

// TextOutput is where lines for people go: standard output, unless one of the
// named outputs has taken it.
func TextOutput(outputs ...string) io.Writer {
	if slices.Contains(outputs, "-") {
		return os.Stderr
	}
	return os.Stdout
}

// Create opens an output and writes its header. The name "-" is standard
// output, and "" gives nil. It refuses to overwrite one of the files in keep.
func Create(name, header string, keep []string) (file *os.File, err error) {
	switch name {
	case "":
		return nil, nil
	case "-":
		file = os.Stdout
	default:
		if old, err := os.Stat(name); err == nil && old.Mode().IsRegular() {
			for _, path := range keep {
				if other, err := os.Stat(path); err == nil && os.SameFile(old, other) {
					return nil, fmt.Errorf("%s is also an input or another output: choose another name", name)
				}
			}
		}
		if file, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666); err != nil {
			return nil, err
		}
	}
	if header != "" {
		_, err = file.WriteString(header)
	}
	return file, err
}
