// Package userproc starts and kills the programs of hard tasks and of vision tasks.
package userproc

import (
	"os"
	"os/exec"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/config"
)

// Command prepares a program to run in its own process group, and to be killed if the thread that starts it ends. An
// empty dir is mpsd's own folder. The program gets mpsd's environment without its secrets, and one NAME=VALUE more.
func Command(argv []string, dir, variable string) *exec.Cmd {
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir = dir
	cmd.Stdout = os.Stderr // Standard output may carry a report.
	cmd.Stderr = os.Stderr
	cmd.Env = append(config.WithoutSecrets(cmd.Environ()), variable)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	return cmd
}

// Start starts a program from [Command], with a socket on descriptor 3 and the files after that. It returns the other
// end of the socket, which the caller must close.
func Start(cmd *exec.Cmd, files ...*os.File) (socket int, err error) {
	sockets, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, os.NewSyscallError("socketpair", err)
	}
	ours := sockets[0]
	theirs := os.NewFile(uintptr(sockets[1]), "task")
	defer theirs.Close()

	cmd.ExtraFiles = slices.Concat([]*os.File{theirs}, files)
	if err := cmd.Start(); err != nil {
		_ = unix.Close(ours)
		return -1, err
	}
	return ours, nil
}

// Kill ends a program's process group, and the program itself in case it has left that group. The program must not
// have been reaped, because its ID may then belong to another process.
func Kill(cmd *exec.Cmd) {
	_ = unix.Kill(-cmd.Process.Pid, unix.SIGKILL) // The group may be empty.
	_ = cmd.Process.Kill()
}
