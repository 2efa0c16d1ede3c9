package userproc

import (
	"bufio"
	"io"
	"os"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func TestAProgramGetsItsDescriptorsAndNoSecretAndIsKilledWithItsChildren(t *testing.T) {
	t.Setenv("MPSD_HTTP_TOKEN", "secret")
	file, err := os.Open(testkit.WriteFile(t, "input", []byte("input\n")))
	testkit.Must(t, err)
	defer file.Close()
	const script = `sleep 600 & read line <&4; echo "$PWD $TASK $line [$MPSD_HTTP_TOKEN]" >&3; wait`
	cmd := Command([]string{"sh", "-c", script}, "/", "TASK=ball")
	fd, err := Start(cmd, file)
	testkit.Must(t, err)
	socket := os.NewFile(uintptr(fd), "socket")
	defer socket.Close()

	const want = "/ ball input []\n"
	if got, err := bufio.NewReader(socket).ReadString('\n'); got != want {
		t.Errorf("got %q, %v, want %q", got, err, want)
	}
	Kill(cmd)
	if cmd.Wait() == nil {
		t.Error("the program exited by itself")
	}
	_, err = io.ReadAll(socket) // This ends only when the children have closed the socket too.
	testkit.Must(t, err)
}
