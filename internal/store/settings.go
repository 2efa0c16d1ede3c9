package store

import (
	"context"
	"encoding/json"
	"errors"
)

// Remember keeps the settings of a stream or a task for the next run.
func (s *Store) Remember(kind, name string, settings any) error {
	text, err := json.Marshal(settings)
	if err == nil {
		_, err = s.writer.Exec("INSERT OR REPLACE INTO settings VALUES (?, ?, ?)", kind, name, string(text))
	}
	return err
}

// Forget undoes Remember, and reports whether there was anything to undo.
func (s *Store) Forget(kind, name string) (found bool, err error) {
	result, err := s.writer.Exec("DELETE FROM settings WHERE kind = ? AND name = ?", kind, name)
	if err != nil {
		return false, err
	}
	rows, err := result.RowsAffected()
	return rows > 0, err
}

// Recall returns the settings of one kind, in the order that they were given.
func Recall[T any](s *Store, kind string) ([]T, error) {
	texts, err := list(context.Background(), s.readers, oneField[[]byte], "SELECT json FROM settings WHERE kind = ? ORDER BY rowid", kind)
	all := make([]T, len(texts))
	for i, text := range texts {
		err = errors.Join(err, json.Unmarshal(text, &all[i]))
	}
	return all, err
}
