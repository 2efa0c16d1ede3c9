package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"example.org/mpsd/internal/wire"
)

// MaxResult is the most bytes in a result.
const MaxResult = wire.MaxResult

// VisionTask is the program's end of a [[vision]] task. Each picture is one job. It is not safe for concurrent use.
type VisionTask struct {
	conn conn
	held heldPictures
}

// OpenVisionTask connects a program that mpsd has started. The configuration says which pictures it gets.
func OpenVisionTask() (*VisionTask, error) {
	if os.Getenv(wire.VisionVariable) == "" {
		return nil, errors.New("mpsd has not started this program: name it in a [[vision]] table of the configuration")
	}
	file := os.NewFile(wire.TaskFD, "mpsd")
	defer file.Close()
	socket, err := net.FileConn(file)
	unixSocket, ok := socket.(*net.UnixConn)
	if !ok {
		return nil, fmt.Errorf("descriptor %d is not mpsd's socket: %w", wire.TaskFD, err)
	}
	t := &VisionTask{conn: conn{socket: unixSocket}}
	t.conn.ask(wire.Hello{View: wire.View{Hold: 1}}.Encode())
	return t, nil
}

// Next ends the current job, and waits for the next one's picture. It returns [io.EOF] when the program should exit.
func (t *VisionTask) Next() (*Picture, error) {
	t.held.trim(0)
	for {
		picture, err := t.conn.next(context.Background(), wire.Forever)
		switch {
		case errors.Is(err, errDropped), errors.Is(err, errEnded):
			return nil, io.EOF
		case err != nil:
			return nil, err
		case picture != nil:
			t.held = append(t.held, picture)
			return picture, nil
		}
	}
}

// Publish makes data the task's latest result, with the arrival time of the current picture.
func (t *VisionTask) Publish(data []byte) error { return t.publish(wire.Publish, data) }

// PublishAndTrigger is Publish, and then releases the sporadic task that the configuration names as the trigger.
func (t *VisionTask) PublishAndTrigger(data []byte) error {
	return t.publish(wire.PublishAndTrigger, data)
}

func (t *VisionTask) publish(op wire.Op, data []byte) error {
	if len(data) > MaxResult {
		return fmt.Errorf("a result of %d bytes is over the limit of %d", len(data), MaxResult)
	}
	if len(t.held) == 0 {
		return errors.New("a result belongs to a picture, and the task has none now")
	}
	t.conn.send(append(wire.Request{Op: op, Size: uint32(len(data))}.Encode(), data...))
	return nil
}

// Close ends the task, which mpsd takes for the program's death.
func (t *VisionTask) Close() {
	t.held.trim(0)
	t.conn.close()
}
