package paper

import (
	"bytes"
	"encoding/csv"
	"os"
	"strconv"

	"example.org/mpsd/internal/report"
)

// formatNumber gives at most four decimals, with no exponent and no trailing zeros.
func formatNumber(v float64) string { return strconv.FormatFloat(report.Round(v), 'f', -1, 64) }

func writeCSV(path string, records [][]string) error {
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(records); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o666)
}
