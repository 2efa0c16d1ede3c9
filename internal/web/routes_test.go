package web

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func TestOpenAPIDescribesExactlyTheRoutesOfTheAPI(t *testing.T) {
	s := serverFor(&fakeNode{})
	var document struct {
		Paths map[string]map[string]json.RawMessage
	}
	testkit.Must(t, json.NewDecoder(get(s, "/api/v1/openapi.json").Body).Decode(&document))
	var described []string
	for path, operations := range document.Paths {
		for method := range operations {
			if method != "parameters" {
				described = append(described, strings.ToUpper(method)+" "+path)
			}
		}
	}
	slices.Sort(described)
	if want := slices.Sorted(maps.Keys(s.apiRoutes())); !slices.Equal(described, want) {
		t.Errorf("openapi.json describes\n%q, want\n%q", described, want)
	}
}

func TestTheDashboardIsServedFromTheBinary(t *testing.T) {
	s := serverFor(&fakeNode{})
	expectReply(t, get(s, "/"), 200, "<title>mpsd</title>")
	expectReply(t, get(s, "/static/main.js"), 200, "import")
	expectReply(t, get(s, "/elsewhere"), 404)
}
