package client_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"example.org/mpsd/client"
)

func ExampleReader() {
	ctx := context.Background()
	reader, err := client.Open(ctx, "gate", client.Options{Format: "gray", Width: 640, Height: 360})
	if err != nil {
		log.Fatal(err)
	}
	defer reader.Close()
	for {
		picture, err := reader.Next(ctx)
		if err != nil {
			log.Print(err)
			return
		}
		fmt.Println("the middle is", picture.Row(0, 180)[320], "and was seen", client.Now()-picture.Arrival, "ago")
	}
}

func ExampleVisionTask() {
	task, err := client.OpenVisionTask()
	if err != nil {
		log.Fatal(err)
	}
	for picture, err := task.Next(); err == nil; picture, err = task.Next() {
		if err := task.Publish(picture.Row(0, 0)[:1]); err != nil {
			log.Fatal(err)
		}
	}
}

func ExampleHardTask() {
	task, err := client.OpenHardTask()
	if err != nil {
		log.Fatal(err)
	}
	ball, err := task.Input("ball")
	if err != nil {
		log.Fatal(err)
	}
	var brightness byte
	for job, ok := task.Next(); ok; job, ok = task.Next() {
		if result := ball.Latest(); result.Number > 0 && job.Release-result.Arrival < 100*time.Millisecond {
			brightness = result.Data[0]
		}
	}
	fmt.Println("it last saw", brightness)
}
