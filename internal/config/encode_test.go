package config

import (
	"bytes"
	"encoding/json"
	"reflect"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func checkRoundTrip(t *testing.T, sent *Config) {
	t.Helper()
	encoded, err := Encode(sent)
	testkit.Must(t, err)
	received := new(Config)
	testkit.Must(t, Decode(bytes.NewReader(encoded), received))
	if !reflect.DeepEqual(received, sent) {
		t.Errorf("got %+v, want %+v", received, sent)
	}
}

func TestEveryKeySurvivesEncoding(t *testing.T) {
	c := Default()
	testkit.Must(t, c.parse(example(t)))
	checkRoundTrip(t, c)
}

// The store and the cluster keep streams and tasks as JSON.
func TestEveryKeyOfAStreamOrATaskSurvivesJSON(t *testing.T) {
	c := Default()
	testkit.Must(t, c.parse(example(t)))
	sent := Config{Hard: c.Hard, Streams: c.Streams}
	encoded, err := json.Marshal(sent)
	testkit.Must(t, err)
	var received Config
	testkit.Must(t, json.Unmarshal(encoded, &received))
	if !reflect.DeepEqual(received, sent) {
		t.Errorf("got %+v, want %+v", received, sent)
	}
}

func TestBytesThatAreNotUTF8SurviveEncoding(t *testing.T) {
	const latin1 = "/srv/vid\xe9o"
	checkRoundTrip(t, &Config{
		Store:     latin1,
		HTTPToken: "s\xe9same",
		Streams:   []Stream{{Source: latin1}},
		Hard:      []Hard{{Command: []string{latin1}}},
	})
}

func TestAnExplicitZeroSurvivesEncoding(t *testing.T) {
	checkRoundTrip(t, &Config{
		Hard:    []Hard{{CPU: new(0)}},
		Streams: []Stream{{Watch: &Watch{Change: new(false)}}, {Watch: &Watch{}}},
	})
}
