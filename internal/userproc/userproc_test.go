package userproc

import (
	"io"
	"os"
	"os/exec"
	"testing"

	"example.org/mpsd/internal/testkit"
)

// startScript starts a shell with its socket and the files. It returns the other end of the socket, and the lifeline.
func startScript(t *testing.T, script string, files ...*os.File) (cmd *exec.Cmd, socket, lifeline *os.File) {
	ours, theirs, err := NewSocket()
	testkit.Must(t, err)
	defer theirs.Close()
	cmd = Command([]string{"sh", "-c", script}, "/", "TASK=ball")
	lifeline, err = Start(cmd, append([]*os.File{theirs}, files...)...)
	testkit.Must(t, err)
	socket = os.NewFile(uintptr(ours), "socket")
	t.Cleanup(func() {
		socket.Close()
		lifeline.Close()
	})
	return cmd, socket, lifeline
}

func TestAProgramGetsItsDescriptorsAndNoSecret(t *testing.T) {
	t.Setenv("MPSD_HTTP_TOKEN", "secret")
	file, err := os.Open(testkit.WriteFile(t, "input", []byte("input\n")))
	testkit.Must(t, err)
	defer file.Close()
	cmd, socket, _ := startScript(t, `read line <&4; echo "$PWD $TASK $line [$MPSD_HTTP_TOKEN]" >&3`, file)

	const want = "/ ball input []\n"
	if got, err := io.ReadAll(socket); string(got) != want {
		t.Errorf("got %q, %v, want %q", got, err, want)
	}
	testkit.Must(t, cmd.Wait())
}

func TestAProgramIsKilledWithItsChildren(t *testing.T) {
	for name, kill := range map[string]func(*exec.Cmd, *os.File){
		"on purpose":      func(cmd *exec.Cmd, _ *os.File) { Kill(cmd) },
		"by its lifeline": func(_ *exec.Cmd, lifeline *os.File) { lifeline.Close() },
	} {
		cmd, socket, lifeline := startScript(t, "sleep 600 & echo >&3; wait")
		_, err := socket.Read(make([]byte, 1))
		testkit.Must(t, err)
		kill(cmd, lifeline)
		if cmd.Wait() == nil {
			t.Errorf("%s: the program exited by itself", name)
		}
		_, err = io.ReadAll(socket) // This ends only when the children have closed the socket too.
		testkit.Must(t, err)
	}
}
