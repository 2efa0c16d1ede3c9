package control

import (
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/userproc"
)

// mediaProcess is one media process, and the socket that is its standard input. The process reads its settings from
// there, where other users cannot see the passwords, and stops when that input ends.
type mediaProcess struct {
	cmd    *exec.Cmd
	socket *os.File
	decode func(any) error
}

// startMedia starts a media process. It is killed if the calling thread ends, so the caller must be locked to that.
func startMedia(media Media) (*mediaProcess, error) {
	ours, theirs, err := userproc.NewSocket()
	if err != nil {
		return nil, err
	}
	defer theirs.Close()
	socket := os.NewFile(uintptr(ours), "socket")

	cmd := exec.Command("/proc/self/exe", media.Args...)
	cmd.Args[0] = os.Args[0]
	cmd.Stdin = theirs
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	cmd.ExtraFiles = media.Files
	// In its own group, the process is spared the terminal's Ctrl-C while it starts.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	// The right to raw sockets is for controllers, and not for a process that parses what cameras send. Ambient rights
	// belong to a thread, and programs are started from others. A kernel that has no such rights refuses the call.
	_ = unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_LOWER, unix.CAP_NET_RAW, 0, 0)
	if err := cmd.Start(); err != nil {
		socket.Close()
		return nil, err
	}
	return &mediaProcess{cmd: cmd, socket: socket, decode: config.NewDecoder(socket)}, nil
}

func (m *mediaProcess) send(settings *config.Config) error {
	message, err := config.Encode(settings)
	if err != nil {
		return err
	}
	_, err = m.socket.Write(message)
	return err
}

// ask sends new settings, and waits for the answer or for the process's end.
func (m *mediaProcess) ask(settings *config.Config, answer any) error {
	if err := m.send(settings); err != nil {
		return err
	}
	return m.decode(answer)
}

// askToStop ends the process's input.
func (m *mediaProcess) askToStop() { _ = unix.Shutdown(int(m.socket.Fd()), unix.SHUT_WR) }

// kill fails only if the process has just ended.
func (m *mediaProcess) kill() { _ = m.cmd.Process.Kill() }
