package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
)

// ErrOutside reports a file that may not be named from outside this process.
var ErrOutside = errors.New("only files under --media-dir can be named here")

// Confine checks a source that comes from the API or the cluster. A URL passes.
// A file must lie under the media folder once links are followed, and Confine
// returns its full path, and its name inside that folder.
func (c *Config) Confine(source string) (path, name string, err error) {
	if strings.Contains(source, "://") {
		return source, source, nil
	}
	if c.MediaDir == "" {
		return "", "", fmt.Errorf("%w, and none is set", ErrOutside)
	}
	root, err := filepath.Abs(c.MediaDir)
	if !filepath.IsAbs(source) {
		source = filepath.Join(root, source)
	}
	if err == nil {
		root, err = filepath.EvalSymlinks(root)
	}
	if err == nil {
		path, err = filepath.EvalSymlinks(source)
	}
	if err == nil {
		name, err = filepath.Rel(root, path)
	}
	// One answer for all, so that it does not tell which files exist elsewhere.
	if err != nil || !filepath.IsLocal(name) {
		return "", "", fmt.Errorf("%w, and there is no such file in it", ErrOutside)
	}
	return path, name, nil
}
