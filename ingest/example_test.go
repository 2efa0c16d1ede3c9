package ingest_test

import (
	"context"
	"fmt"
	"log"

	"example.org/mpsd/ingest"
)

// typePrinter is a Sink that prints the type of each frame.
type typePrinter struct{}

func (typePrinter) Frame(f ingest.Frame) {
	fmt.Printf("%c", f.Type)
	f.Release()
}

func (typePrinter) Pause()           { fmt.Println() }
func (typePrinter) Notice(err error) { log.Print(err) }

func Example() {
	// The location could also be a URL, such as rtp://0.0.0.0:5004.
	source, err := ingest.Open("../testdata/mpeg1.mpg", ingest.Options{Unpaced: true})
	if err != nil {
		log.Fatal(err)
	}
	defer source.Close()
	if err := source.Run(context.Background(), typePrinter{}); err != nil {
		log.Print(err)
	}
	// Output: IPBBPBBPBBIBBPBBPBBPBBIB
}
