package config

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/testkit"
)

func TestAValueWithTwoReadingsIsRefusedAndBothAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		`store_max_age = "6M"`:       "minutes or months: write 6m or 180d",
		`store_max_age = " 1.5 M"`:   "write 1.5m or 45d",
		`store_max_age = "+6Ms"`:     "minutes or months",
		`store_max_age = "30"`:       "write 30s, 30h or 30d",
		`store_max_age = 2592000`:    `store_max_age: "2592000" could mean seconds`,
		`store_max_age = "1.000h"`:   "write 1.0000h or 1000h",
		`store_max_size = "500"`:     "write 500B, 500MB or 500GB",
		`store_max_size = 500`:       "write 500B, 500MB or 500GB",
		`store_max_size = 1.5`:       "1.5",
		`store_max_size = "2.000GB"`: "write 2.0000GB or 2000GB",
		`max_age = 200`:              `max_age: 200 needs a unit, in quotes: write "200us", "200ms" or "200s"`,
		`duration = -1`:              "needs a unit",
		"[[hard]]\nCost = 3":         "hard.Cost: 3 needs a unit",
		"[[vision]]\ntimeout = 5":    "vision.timeout: 5 needs a unit",

		"stream = [{watch = {signal_loss = 2}}]": "stream.watch.signal_loss: 2 needs a unit",
	} {
		if err := Default().parse(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestClearLimitsOfTheStoreAreRead(t *testing.T) {
	const day = AgeLimit(24 * time.Hour)
	for text, want := range map[string]Config{
		"store_max_age = '6m'\nstore_max_size = '500B'":   {StoreMaxAge: AgeLimit(6 * time.Minute), StoreMaxSize: 500},
		"store_max_age = '1D'\nstore_max_size = '5M'":     {StoreMaxAge: day, StoreMaxSize: 5 << 20},
		"store_max_age = 0\nstore_max_size = 2000000":     {StoreMaxSize: 2e6},
		"store_max_age = '0'\nstore_max_size = '0.125GB'": {StoreMaxSize: 125e6},
		"margin = 0\ninterval = 2000000000\nmemory = 500": {},
	} {
		var got Config
		testkit.Must(t, got.parse(text))
		if got.StoreMaxAge != want.StoreMaxAge || got.StoreMaxSize != want.StoreMaxSize {
			t.Errorf("%s: got %v and %v", text, got.StoreMaxAge, got.StoreMaxSize)
		}
	}
}
