package config

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// A limit of the store that is read as less than was meant deletes recordings. So these two types refuse some forms
// that [Duration] and [Size] accept.

// AgeLimit is the age at which recordings are deleted.
type AgeLimit Duration

// SizeLimit is the size beyond which recordings are deleted.
type SizeLimit Size

// leastBareSize is the least number with no unit that is taken for bytes.
const leastBareSize = 100_000

var (
	capitalM = regexp.MustCompile(`([\d.]+)\s*M[Ss]?$`)
	// dottedThousands matches 1.000GB, which is a thousand where the comma is the decimal sign.
	dottedThousands = regexp.MustCompile(`^([1-9]\d{0,2})\.(\d{3})(\D.*)?$`)
)

// MarshalText implements encoding.TextMarshaler.
func (a AgeLimit) MarshalText() ([]byte, error) { return Duration(a).MarshalText() }

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *AgeLimit) UnmarshalText(text []byte) error {
	plain := strings.TrimSpace(string(text))
	if match := capitalM.FindStringSubmatch(plain); match != nil {
		months, _ := strconv.ParseFloat(match[1], 64)
		return fmt.Errorf("%q could mean minutes or months: write %sm or %gd", plain, match[1], 30*months)
	}
	if number, err := strconv.ParseFloat(plain, 64); err == nil && number > 0 {
		return fmt.Errorf("%q could mean seconds, hours or days: write %[1]ss, %[1]sh or %[1]sd", plain)
	}
	if err := checkThousands(plain); err != nil {
		return err
	}
	return (*Duration)(a).UnmarshalText(text)
}

// MarshalText implements encoding.TextMarshaler.
func (s SizeLimit) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%dB", s), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *SizeLimit) UnmarshalText(text []byte) error {
	plain := strings.TrimSpace(string(text))
	if number, err := strconv.ParseFloat(plain, 64); err == nil && number > 0 && number < leastBareSize {
		return fmt.Errorf("%q could mean bytes, megabytes or gigabytes: write %[1]sB, %[1]sMB or %[1]sGB", plain)
	}
	if err := checkThousands(plain); err != nil {
		return err
	}
	return (*Size)(s).UnmarshalText(text)
}

func checkThousands(text string) error {
	match := dottedThousands.FindStringSubmatch(text)
	if match == nil {
		return nil
	}
	whole := match[1] + match[2] + match[3]
	fraction := match[1] + "." + match[2] + "0" + match[3]
	return fmt.Errorf("%q could have a decimal point or a separator of thousands: write %s or %s",
		text, fraction, whole)
}
