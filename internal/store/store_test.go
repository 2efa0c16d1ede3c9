package store

import (
	"fmt"
	"strings"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func TestANewerFormatIsLeftAlone(t *testing.T) {
	s := newStore(t)
	_, err := s.writer.Exec(fmt.Sprint("PRAGMA user_version = ", len(migrations)+1))
	testkit.Must(t, err)
	if _, err := Open(s.dir); err == nil || !strings.Contains(err.Error(), "newer mpsd") {
		t.Errorf("Open gave %v, want the advice to use a newer mpsd", err)
	}
}
