// This program tries the Go client as client.c tries the header: as a vision task, or with an input as a hard task.
package main

import (
	"bytes"
	"fmt"
	"log"
	"os"

	"example.org/mpsd/client"
)

func main() {
	if len(os.Args) > 1 {
		consume(os.Args[1])
		return
	}
	task, err := client.OpenVisionTask()
	if err != nil {
		log.Fatal(err)
	}
	for picture, err := task.Next(); err == nil; picture, err = task.Next() {
		if err := task.PublishAndTrigger(bytes.Repeat([]byte{byte(picture.Timestamp)}, client.MaxResult)); err != nil {
			log.Fatal(err)
		}
	}
}

func consume(name string) {
	task, err := client.OpenHardTask()
	if err != nil {
		log.Fatal(err)
	}
	input, err := task.Input(name)
	if err != nil {
		log.Fatal(err)
	}
	sound := 0
	for job, ok := task.Next(); ok; job, ok = task.Next() {
		r := input.Latest()
		if bytes.Count(r.Data, []byte{byte(r.Timestamp)}) == client.MaxResult && job.Release < client.Now() {
			sound++
		}
		if sound == 10 {
			fmt.Printf("Go: ten results of %s, due after %v\n", name, job.Deadline-job.Release)
		}
	}
}
