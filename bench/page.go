package main

import (
	"fmt"
	"strings"
)

// notApplicable fills a cell for which a contender has no figure.
const notApplicable = "–"

// page is a section's results, in Markdown.
type page struct{ strings.Builder }

// table starts a table under a line of title.
func (p *page) table(title string, columns ...string) {
	fmt.Fprintf(p, "\n%s\n\n", title)
	fmt.Fprintf(p, "| %s |\n", strings.Join(columns, " | "))
	fmt.Fprintf(p, "|%s\n", strings.Repeat("---|", len(columns)))
}

// row adds a row to the latest table.
func (p *page) row(cells ...any) {
	for _, cell := range cells {
		fmt.Fprintf(p, "| %v ", cell)
	}
	p.WriteString("|\n")
}
