package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
)

// ErrOutside reports a file that may not be named from outside this process.
var ErrOutside = errors.New("only files under --media-dir can be named here")

// ErrHTTPSource reports an HTTP source that may not be named from outside this process. A GET can act on any web
// service that this host reaches, which a request in another camera protocol cannot.
var ErrHTTPSource = errors.New("an http:// or https:// source can be named here only with --allow-http-sources")

// Confine checks a source that comes from the API or the cluster. A URL passes, though one for HTTP only if that is
// allowed. A file must lie under the media folder once links are followed, and Confine returns its full path, and its
// name inside that folder.
func (c *Config) Confine(source string) (path, name string, err error) {
	if scheme, _, isURL := strings.Cut(source, "://"); isURL {
		if strings.HasPrefix(strings.ToLower(scheme), "http") && !c.AllowHTTPSources {
			return "", "", ErrHTTPSource
		}
		return source, source, nil
	}
	if c.MediaDir == "" {
		return "", "", fmt.Errorf("%w, and none is set", ErrOutside)
	}
	path, name, err = resolveFrom(c.MediaDir, source)
	// Every failure gets the same answer, so that it does not tell which files exist elsewhere.
	if err != nil || !filepath.IsLocal(name) {
		return "", "", fmt.Errorf("%w, and there is no such file in it", ErrOutside)
	}
	return path, name, nil
}

// resolveFrom follows the links in the path of a file, which starts at dir unless it is absolute. It returns the real
// path, both in full and relative to the real path of dir.
func resolveFrom(dir, file string) (full, relative string, err error) {
	dir, err = filepath.Abs(dir)
	if err != nil {
		return "", "", err
	}
	if !filepath.IsAbs(file) {
		file = filepath.Join(dir, file)
	}
	dir, err = filepath.EvalSymlinks(dir)
	if err != nil {
		return "", "", err
	}
	full, err = filepath.EvalSymlinks(file)
	if err != nil {
		return "", "", err
	}
	relative, err = filepath.Rel(dir, full)
	return full, relative, err
}
