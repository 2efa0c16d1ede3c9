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

// mostRetries bounds how often a reload is repeated for a new media process, because it may be what crashes them.
const mostRetries = 3

var errNoMedia = errors.New("the media process is not running, so the reload waits for the next one")

func (r *reloader) run(ctx context.Context) {
	// nextMedia is nil unless a reload is waiting.
	var nextMedia <-chan struct{}
	retries := 0
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.Requests:
			retries = 0
		case <-nextMedia:
			retries++
		}
		r.manager.Reloading()
		problem := r.reload(retries == 0)
		nextMedia = nil
		if errors.Is(problem, errNoMedia) {
			if retries < mostRetries {
				nextMedia = r.supervisor.started
			} else {
				problem = errors.New("no media process has finished the reload: mend the cause, and reload again")
			}
		}
		status := "running"
		if problem != nil {
			logf("%v", problem)
			status = problem.Error()
		}
		r.manager.Ready(status)
	}
}

// reload returns what the user should know beyond what the media process logs.
func (r *reloader) reload(isFirstTry bool) error {
	running := r.supervisor.settings.Load()
	loaded, err := r.Load()
	if err != nil {
		return notReloaded(err)
	}
	next, ignored, err := running.Reloaded(loaded)
	if err == nil {
		err = next.FindPrograms()
	}
	if err != nil {
		return notReloaded(err)
	}

	r.programs.results.clearForNew(running, next)
	var answer shm.ReloadAnswer
	if media := r.supervisor.process.Load(); media == nil || media.ask(next, &answer) != nil {
		if isFirstTry {
			r.hurryMedia(running, next, loaded)
		}
		return errNoMedia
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

// hurryMedia has the next media process started at once. If none has ever opened, the old settings may be the reason,
// so it gets all of the new ones that concern it alone. The hard tasks change only once it can admit them.
func (r *reloader) hurryMedia(running, next, loaded *config.Config) {
	if !r.supervisor.shared.Opened.Load() {
		mended := next.WithServicesOf(loaded)
		mended.Hard = running.Hard
		r.supervisor.settings.Store(mended)
	}
	notify(r.supervisor.hurry)
}

func notReloaded(cause error) error {
	return fmt.Errorf("the configuration is not reloaded, and nothing has changed: %w", cause)
}
