// Command oneassign lists the statements that assign several values at once, in the Go files that it is given.
// "make lint" runs it, because no linter of golangci-lint has this rule.
//
// It accepts the results of one call, and an exchange such as "a, b = b, a".
package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"log"
	"os"
	"slices"
)

func main() {
	files := token.NewFileSet()
	status := 0
	for _, path := range os.Args[1:] {
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err != nil {
			log.Fatal(err)
		}
		for _, position := range multipleAssignments(file) {
			fmt.Printf("%v: give each assignment its own statement\n", files.Position(position))
			status = 1
		}
	}
	os.Exit(status)
}

func multipleAssignments(file *ast.File) (found []token.Pos) {
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.AssignStmt:
			if len(node.Rhs) > 1 && !isExchange(node) {
				found = append(found, node.Pos())
			}
		case *ast.ValueSpec:
			if len(node.Values) > 1 {
				found = append(found, node.Pos())
			}
		}
	}
	return found
}

// isExchange reports whether both sides of an assignment have the same operands.
func isExchange(statement *ast.AssignStmt) bool {
	return slices.Equal(sortedText(statement.Lhs), sortedText(statement.Rhs))
}

func sortedText(expressions []ast.Expr) (texts []string) {
	for _, expression := range expressions {
		texts = append(texts, types.ExprString(expression))
	}
	slices.Sort(texts)
	return texts
}
