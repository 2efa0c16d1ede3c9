package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/pelletier/go-toml/v2"

	"example.org/mpsd/internal/textfile"
)

const maxFileBytes = 1 << 20

// Load lays a TOML file over c. Relative paths in it start at its folder.
func (c *Config) Load(path string) error {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return err
	}
	if err := c.parse(text); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	paths := []*string{
		&c.JSON, &c.FrameLog, &c.Trace, &c.HTTPCert, &c.HTTPKey, &c.MediaDir, &c.Store,
		&c.ClusterCreds, &c.ClusterCA, &c.ClusterCert, &c.ClusterKey,
	}
	for i := range c.Streams {
		paths = append(paths, &c.Streams[i].Source)
	}
	for _, h := range c.Hard {
		if len(h.Command) > 0 && strings.Contains(h.Command[0], "/") {
			paths = append(paths, &h.Command[0])
		}
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	for _, p := range paths {
		if *p != "" && *p != "-" && !filepath.IsAbs(*p) && !strings.Contains(*p, ":/") {
			*p = filepath.Join(dir, *p)
		}
	}
	return err
}

// parse never quotes the file in an error: the line may hold a password.
func (c *Config) parse(text string) error {
	if err := textfile.CheckUTF8(text); err != nil {
		return err
	}
	err := toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(c)
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		first := unknown.Errors[0]
		line, _ := first.Position()
		return fmt.Errorf("line %d: unknown key %q%s", line, strings.Join(first.Key(), "."), suggest(first.Key()))
	}
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := bad.Position()
		hint := ""
		if lines := strings.Split(text, "\n"); line >= 1 && line <= len(lines) && strings.ContainsAny(lines[line-1], "“”‘’\u00a0") {
			hint = `: use plain quotes (") and spaces`
		}
		return fmt.Errorf("line %d: %s%s", line, strings.TrimPrefix(bad.Error(), "toml: "), hint)
	}
	return err
}

// suggest names the known key that is nearest to an unknown one.
func suggest(key []string) string {
	table := reflect.TypeFor[Config]()
	for i, part := range key {
		keys := keysOf(table)
		part = strings.ToLower(part)
		if next, ok := keys[part]; ok && next.Kind() == reflect.Struct {
			table = next
			continue
		}
		if _, ok := keysOf(reflect.TypeFor[Config]())[part]; ok && i > 0 {
			return ": it belongs at the top of the file, above the first [[table]]"
		}
		best, distance := "", len(part)+100
		for known := range keys {
			if d := levenshtein.ComputeDistance(part, known); d < distance || d == distance && known < best {
				best, distance = known, d
			}
		}
		return fmt.Sprintf(": did you mean %q?", best)
	}
	return ""
}

// keysOf maps the keys of a table to the types of their values or elements.
func keysOf(table reflect.Type) map[string]reflect.Type {
	keys := map[string]reflect.Type{}
	for field := range table.Fields() {
		t := field.Type
		if t.Kind() == reflect.Slice || t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		if key := field.Tag.Get("toml"); key != "-" {
			keys[key] = t
		}
	}
	return keys
}
