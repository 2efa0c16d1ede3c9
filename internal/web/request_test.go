package web

import (
	"net/http"
	"testing"
)

func TestABadBodyIsExplainedAndChangesNothing(t *testing.T) {
	tests := []struct {
		name string
		body string
		want string
	}{
		{name: "empty", body: "", want: "the body is not valid: EOF"},
		{name: "not an object", body: "[]", want: "the body is not valid"},
		{name: "unknown key", body: `{"title": "servo"}`, want: `unknown field \"title\"`},
		{name: "time without a unit", body: `{"cost": 3}`, want: "cost cannot be a number: times and sizes are text"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			node := &fakeNode{}
			expectReply(t, send(serverFor(node), newRequest(http.MethodPost, "/api/v1/tasks", tt.body)), 400, tt.want)
			if len(node.tasks) != 0 {
				t.Errorf("the tasks are %+v, want none", node.tasks)
			}
		})
	}
}

func TestABadParameterIsExplained(t *testing.T) {
	for path, want := range map[string]string{
		"status?intervals=0":                   `intervals is \"0\", outside the limits of 1 and 43200`,
		"timeline?ms=5001":                     `ms is \"5001\", outside the limits of 1 and 5000`,
		"events?limit=many":                    `limit is \"many\", outside the limits of 1 and 2000`,
		"events?kind=rain":                     "is not a kind of event",
		"recordings?from=soon":                 "is not a time",
		"events?from=2026-03-02&to=2026-03-01": "before it begins",
		"export.mkv?to=soon":                   "is not a time",
		"still.jpg?at=soon":                    "is not a time",
		"still.jpg?size=large":                 "is not a size",
	} {
		t.Run(path, func(t *testing.T) {
			expectReply(t, get(serverFor(&fakeNode{}), "/api/v1/"+path), 400, want)
		})
	}
}
