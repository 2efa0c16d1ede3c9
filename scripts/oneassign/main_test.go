package main

import (
	"go/parser"
	"go/token"
	"testing"
)

func TestOnlySeveralValuesInOneStatementAreFound(t *testing.T) {
	for statement, want := range map[string]int{
		"a = 1":                   0,
		"a, err := f()":           0,
		"a[i], a[j] = a[j], a[i]": 0,
		"var a, b int":            0,
		"a, b := 1, 2":            1,
		"a, b = b, a+b":           1,
		"const a, b = 1, 2":       1,
		"if a, b := 1, 2; a {}":   1,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p; func _() {"+statement+"}", 0)
		if err != nil {
			t.Fatal(err)
		}
		if got := len(multipleAssignments(file)); got != want {
			t.Errorf("%s: %d found, want %d", statement, got, want)
		}
	}
}
