package registry

import "errors"

// These errors say what is wrong with the name of a stream or a hard task.
var (
	ErrExists   = errors.New("that name is taken")
	ErrNotFound = errors.New("there is none of that name")
)
