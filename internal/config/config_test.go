package config

import (
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"example.org/mpsd/internal/testkit"
)

// example returns the example file with every commented key turned on.
func example(t testing.TB) string {
	text, err := os.ReadFile("../../mpsd.example.toml")
	testkit.Must(t, err)
	return regexp.MustCompile(`(?m)^# (\w+ = )`).ReplaceAllString(string(text), "$1")
}

func TestTheExampleCoversEveryKey(t *testing.T) {
	text := example(t)
	for _, table := range []reflect.Type{reflect.TypeFor[Config](), reflect.TypeFor[Hard](), reflect.TypeFor[Stream](), reflect.TypeFor[Watch]()} {
		for key := range keysOf(table) {
			if !strings.Contains(text, "\n"+key+" = ") && !strings.Contains(text, key+"]") {
				t.Errorf("the example lacks %s", key)
			}
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "policy = \"cbs\"\nmax_age = \"1s\"\n[[stream]]\nname = \"entrée\"\nsource = \"/vidéo 1.mp4\"\n"
	load := func(text string) *Config {
		c := Default()
		testkit.Must(t, c.Load(testkit.WriteFile(t, "ré glages.toml", []byte(text))))
		return c
	}
	utf16 := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, bom).NewEncoder().String(clean)
		return text
	}
	for _, text := range []string{
		"\ufeff" + clean, utf16(unicode.LittleEndian, unicode.UseBOM), utf16(unicode.BigEndian, unicode.IgnoreBOM),
		strings.ReplaceAll(clean, "\n", "\r\n\r\n"), strings.ReplaceAll(clean, "\n", "\r"),
		strings.NewReplacer("policy", "Policy", "cbs", "CBS", "stream", "Stream", "1s", "1 S").Replace(clean),
	} {
		if got, want := load(text), load(clean); !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v", text, got)
		}
	}
}

func TestErrorsNameTheLineAndTheRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"\n[[stream]]\nsorce = 'rtsp://a:secret@b'":       `line 3: unknown key "stream.sorce": did you mean "source"?`,
		"[[streams]]\nname = 'a'":                         `did you mean "stream"?`,
		"[[hard]]\npolicy = 'cbs'":                        "belongs at the top",
		"[[stream]]\n[stream.watch]\nthreshlod = 1":       `did you mean "threshold"?`,
		"\n\nmax_age = '200'":                             "line 3: \"200\" is not a time",
		"memory = '1,5GB'":                                "not a size",
		"policy = “cbs”":                                  "plain quotes",
		"node = 'caf\xe9'":                                "line 1 is not UTF-8",
		"[[stream]]\nsource = 'a'\nwatch.trigger = 'x'":   "no sporadic hard task",
		"[[stream]]\nsource = 'a'\nwatch.region = [0, 2]": "fractions",
	} {
		c := Default()
		err := c.parse(text)
		if err == nil {
			err = c.Finish()
		}
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestNames(t *testing.T) {
	c := Default()
	c.AddSources([]string{"a/clip.mp4", "b/clip.ts", "rtsp://host/live?ch=1", "gate=rtp://:5004?sender=::1"})
	testkit.Must(t, c.Finish())
	var got []string
	for _, s := range c.Streams {
		got = append(got, s.Name, s.Source)
	}
	if want := "clip a/clip.mp4 clip-2 b/clip.ts cam3 rtsp://host/live?ch=1 gate rtp://:5004?sender=::1"; strings.Join(got, " ") != want {
		t.Errorf("got %q", got)
	}
}

func FuzzConfig(f *testing.F) {
	f.Add(example(f), "3ms/30ms@1ms")
	f.Fuzz(func(t *testing.T, text, arg string) {
		c := Default()
		if c.parse(text) == nil && c.AddHard(arg) == nil && c.Finish() == nil {
			if _, err := Encode(c); err != nil {
				t.Errorf("a valid configuration cannot be passed on: %v", err)
			}
		}
	})
}
