package config

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/internal/wire"
)

const visionBase = `
[[hard]]
name = "servo"
cost = "1ms"
period = "10ms"

[[stream]]
name = "gate"
source = "rtp://127.0.0.1:5004"

[[vision]]
name = "ball"
`

const soundVision = "stream = 'gate'\ncommand = ['./find', 'model.bin']\n"

func loadVision(t *testing.T, keys string) (*Config, error) {
	c := Default()
	if err := c.Load(testkit.WriteFile(t, "mpsd.toml", []byte(visionBase+keys))); err != nil {
		return nil, err
	}
	return c, c.Finish()
}

func TestAVisionTaskReachesTheMediaProcessWhole(t *testing.T) {
	for _, size := range []string{"[640, 360]", "'640x360'", "'640 × 360'"} {
		c, err := loadVision(t, soundVision+"format = 'BGR24'\nsize = "+size)
		testkit.Must(t, err)
		encoded, err := Encode(c)
		testkit.Must(t, err)
		var received Config
		testkit.Must(t, Decode(bytes.NewReader(encoded), &received))
		v := received.Vision[0]
		if want := (wire.View{Format: "bgr24", Width: 640, Height: 360, Hold: 1}); v.View() != want {
			t.Errorf("with the size %s: got %+v, want %+v", size, v.View(), want)
		}
		if !filepath.IsAbs(v.Dir) || v.Command[0] != filepath.Join(v.Dir, "find") {
			t.Errorf("it runs %q in %q", v.Command, v.Dir)
		}
	}
}

func TestAFaultInAVisionTaskIsNamed(t *testing.T) {
	for keys, want := range map[string]string{
		"stream = 'gate'":                           "needs a command",
		"stream = 'yard'\ncommand = ['x']":          `its stream is "yard"`,
		soundVision + "trigger = 'servo'":           "no sporadic hard task",
		soundVision + "format = 'hsv'":              "use bgr24",
		soundVision + "size = 640":                  "such as [640, 360]",
		soundVision + "size = [640, 360, 3]":        "such as [640, 360]",
		soundVision + "size = [0, 0]":               "such as [640, 360]",
		soundVision + "size = '720p'":               "such as 640x360",
		soundVision + "size = [9000, 9000]":         "limits of 1 and 8192",
		"command = 'python3 find.py'":               "line 13: write a list",
		soundVision + "weight = -1":                 "weight -1",
		soundVision + "min_quality = 'partial'":     "min_quality must",
		soundVision + "[[vision]]\nname = 'ball'\n": "two vision tasks",

		soundVision + "[[hard]]\ncost = '1ms'\nperiod = '1s'\ninputs = ['bal']": `the input "bal"`,
	} {
		if _, err := loadVision(t, keys); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", keys, err, want)
		}
	}
}
