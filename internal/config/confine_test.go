package config

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func TestOnlyFilesUnderTheMediaFolderCanBeNamed(t *testing.T) {
	root, err := filepath.EvalSymlinks(t.TempDir())
	testkit.Must(t, err)
	clip := root + "/media/clip.mp4"
	testkit.Must(t, os.Mkdir(root+"/media", 0o700))
	testkit.Must(t, os.WriteFile(clip, nil, 0o600))
	testkit.Must(t, os.WriteFile(root+"/private.mp4", nil, 0o600))
	testkit.Must(t, os.Symlink("clip.mp4", root+"/media/inside"))
	testkit.Must(t, os.Symlink("../private.mp4", root+"/media/outside"))
	testkit.Must(t, os.Symlink("media", root+"/link"))
	c := Config{MediaDir: root + "/link"}

	for _, source := range []string{"clip.mp4", "inside", clip} {
		path, name, err := c.Confine(source)
		if err != nil || path != clip || name != "clip.mp4" {
			t.Errorf("Confine(%q) = %q, %q, %v; want %q, clip.mp4", source, path, name, err, clip)
		}
	}

	_, _, missing := c.Confine("missing.mp4")
	if !errors.Is(missing, ErrOutside) {
		t.Fatalf("a missing file gave %v, want ErrOutside", missing)
	}
	for _, source := range []string{"../private.mp4", "outside", root + "/private.mp4"} {
		if _, _, err := c.Confine(source); err == nil || err.Error() != missing.Error() {
			t.Errorf("Confine(%q) gave %v, want the same as for a missing file: %v", source, err, missing)
		}
	}
}

func TestWithoutAMediaFolderOnlyURLsCanBeNamed(t *testing.T) {
	const url = "rtp://127.0.0.1:5004"
	var c Config
	if path, _, err := c.Confine(url); err != nil || path != url {
		t.Errorf("a URL gave %q, %v; want it unchanged", path, err)
	}
	if _, _, err := c.Confine(testkit.WriteFile(t, "clip.mp4", nil)); !errors.Is(err, ErrOutside) {
		t.Errorf("a file gave %v, want ErrOutside", err)
	}
}

func TestAnHTTPSourceCanBeNamedOnlyIfAllowed(t *testing.T) {
	for _, url := range []string{"http://127.0.0.1/a", "HTTPS://127.0.0.1/a"} {
		var c Config
		if _, _, err := c.Confine(url); !errors.Is(err, ErrHTTPSource) {
			t.Errorf("%s gave %v, want ErrHTTPSource", url, err)
		}
		c.AllowHTTPSources = true
		if path, _, err := c.Confine(url); err != nil || path != url {
			t.Errorf("%s gave %q, %v; want it unchanged", url, path, err)
		}
	}
}
