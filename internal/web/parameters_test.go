package web

import (
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestAnUnknownParameterIsRefusedWithTheLikelyOne(t *testing.T) {
	for query, want := range map[string]string{
		"stream=a&limit=1&_=123": "<nil>",
		"strem=a":                `unknown parameter "strem": did you mean "stream"?`,
		"event=change":           `did you mean "kind"?`,
		"width=1":                "use stream, kind, from, to, limit",
		"FROM=1h":                `did you mean "from"?`,
		"stream=a;to=1h":         "is not valid",
	} {
		if err := checkParameters(query, searchParameters); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", query, err, want)
		}
	}
	routes := new(Server).apiRoutes()
	for pattern := range queryParameters {
		if routes[pattern] == nil {
			t.Errorf("%s has parameters, but is no route", pattern)
		}
	}
}

func TestABodyMayBeginWithAByteOrderMark(t *testing.T) {
	for _, body := range []string{"\ufeff7", "\xff\xfe7\x00", "7"} {
		var got int
		if err := readBody(httptest.NewRequest("POST", "/", strings.NewReader(body)), &got); err != nil || got != 7 {
			t.Errorf("%q: got %v, %v", body, got, err)
		}
	}
}
