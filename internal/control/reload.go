package control

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/systemd"
)

// Reload says when and how a run reads its settings again.
type Reload struct {
	// Requests is nil if it never does.
	Requests <-chan os.Signal
	// Load reads the command line and the configuration file, up to but not including [config.Config.Finish].
	Load func() (*config.Config, error)
}

// reloader applies changed settings. The media process admits and makes the changes, as it does those of the API, and
// this process then starts and stops the programs of hard tasks.
type reloader struct {
	Reload
	supervisor *supervisor
	programs   *programSet
	manager    *systemd.Manager
}

func (r *reloader) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.Requests:
		}
		r.manager.Reloading()
		status := "running"
		if problem := r.reload(); problem != nil {
			logf("%v", problem)
			status = problem.Error()
		}
		r.manager.Ready(status)
	}
}

var errNoMedia = errors.New("the media process is not running")

func (r *reloader) reload() error {
	running := r.supervisor.settings.Load()
	next, ignored, err := r.read(running)
	if err != nil {
		return notReloaded(err)
	}
	media := r.supervisor.process.Load()
	if media == nil {
		return notReloaded(errNoMedia)
	}
	r.programs.results.clearForNew(running, next)
	var answer shm.ReloadAnswer
	if err := media.ask(next, &answer); err != nil {
		return errors.New("the media process ended before it had finished the reload: reload again")
	}
	if answer.Refusal != "" {
		return notReloaded(errors.New(answer.Refusal))
	}

	r.supervisor.settings.Store(next)
	err = r.programs.update(next, answer.Programs)
	if answer.Problem != "" {
		err = errors.Join(err, errors.New(answer.Problem))
	}
	if len(ignored) > 0 {
		err = errors.Join(err, fmt.Errorf("only a restart applies the change to %s", strings.Join(ignored, ", ")))
	}
	return err
}

func (r *reloader) read(running *config.Config) (next *config.Config, ignored []string, err error) {
	loaded, err := r.Load()
	if err != nil {
		return nil, nil, err
	}
	if next, ignored, err = running.Reloaded(loaded); err != nil {
		return nil, nil, err
	}
	return next, ignored, next.FindPrograms()
}

func notReloaded(cause error) error {
	return fmt.Errorf("the configuration is not reloaded, and nothing has changed: %w", cause)
}
