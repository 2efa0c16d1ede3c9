package admission

import (
	"errors"
	"fmt"

	"example.org/mpsd/memregions"
)

// ErrRefused marks a request that is well formed, but that this node cannot grant at present.
var ErrRefused = errors.New("refused")

// refusal matches ErrRefused without adding that word to its text.
type refusal struct{ error }

func (refusal) Is(target error) bool { return target == ErrRefused }

// Refusef is [fmt.Errorf] for an error that matches ErrRefused.
func Refusef(format string, args ...any) error { return refusal{fmt.Errorf(format, args...)} }

// ExplainMemory adds the remedy to an error that reports a shortage of memory, and returns any other unchanged.
func ExplainMemory(err error) error {
	short, ok := errors.AsType[*memregions.ShortError](err)
	if !ok {
		return err
	}
	const mib = 1 << 20
	enough := (short.Total + short.Need - short.Free) * 8 / 7 // Region C keeps an eighth of the total.
	return fmt.Errorf("%w: raise --memory to at least %dMiB", err, enough/mib+1)
}
