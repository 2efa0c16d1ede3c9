package store

import (
	"fmt"
	"slices"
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

func TestOnlyOneRecordsIntoAStoreButOthersMaySearchIt(t *testing.T) {
	s := newStore(t)
	if _, err := Create(s.dir); err == nil || !strings.Contains(err.Error(), "another mpsd is recording") {
		t.Errorf("a second Create gave %v, want a refusal", err)
	}
	reader, err := Open(s.dir)
	testkit.Must(t, err)
	testkit.Must(t, reader.Close())
}

func TestAFolderWithoutAnIndexIsNotAStore(t *testing.T) {
	if _, err := Open(t.TempDir()); err == nil || !strings.Contains(err.Error(), "is not a store") {
		t.Errorf("Open gave %v, want a refusal", err)
	}
}

func TestAPathStaysInsideTheStore(t *testing.T) {
	s := &Store{dir: "/store"}
	const want = "/store/day/1.mkv"
	for _, file := range []string{"day/1.mkv", "/day/1.mkv", "../../day/1.mkv"} {
		if got := s.Path(file); got != want {
			t.Errorf("the path of %s is %s, want %s", file, got, want)
		}
	}
}

func TestSettingsAreRecalledInTheOrderOfTheirLastChange(t *testing.T) {
	s := newStore(t)
	testkit.Must(t, s.Remember("stream", "a", 1))
	testkit.Must(t, s.Remember("stream", "b", 2))
	testkit.Must(t, s.Remember("stream", "c", 3))
	testkit.Must(t, s.Remember("task", "c", 4))
	testkit.Must(t, s.Remember("stream", "a", 5))
	for _, want := range []bool{true, false} {
		if found, err := s.Forget("stream", "b"); err != nil || found != want {
			t.Errorf("Forget gave %v and the error %v, want %v", found, err, want)
		}
	}
	got, err := Recall[int](s, "stream")
	if want := []int{3, 5}; err != nil || !slices.Equal(got, want) {
		t.Errorf("Recall gave %v and the error %v, want %v", got, err, want)
	}
}
