package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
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
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return err
	}
	for _, setting := range c.pathSettings() {
		if isRelativePath(*setting) {
			*setting = filepath.Join(dir, *setting)
		}
	}
	for i := range c.Vision {
		c.Vision[i].Dir = dir
	}
	return nil
}

// pathSettings returns every setting that may name a file or a folder.
func (c *Config) pathSettings() []*string {
	paths := []*string{
		&c.JSON, &c.FrameLog, &c.Trace, &c.HTTPCert, &c.HTTPKey, &c.MediaDir, &c.Store, &c.Socket,
		&c.ClusterCreds, &c.ClusterCA, &c.ClusterCert, &c.ClusterKey,
	}
	for i := range c.Streams {
		paths = append(paths, c.Streams[i].Sources()...)
	}
	addProgram := func(command []string) {
		if len(command) > 0 && strings.Contains(command[0], "/") { // A command with no slash is looked up in PATH.
			paths = append(paths, &command[0])
		}
	}
	for _, h := range c.Hard {
		addProgram(h.Command)
	}
	for _, v := range c.Vision {
		addProgram(v.Command)
	}
	return paths
}

func isRelativePath(setting string) bool {
	const standardOutput = "-"
	if setting == "" || setting == standardOutput {
		return false
	}
	return !filepath.IsAbs(setting) && !isURL(setting)
}

// parse lays TOML text over c. Its errors never quote a line of the text, because the line may hold a password.
func (c *Config) parse(text string) error {
	if err := textfile.CheckUTF8(text); err != nil {
		return err
	}
	err := toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(c)
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		first := unknown.Errors[0]
		line, _ := first.Position()
		return fmt.Errorf("line %d: unknown key %q%s", line, strings.Join(first.Key(), "."), keyHint(first.Key()))
	}
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := bad.Position()
		if strings.HasSuffix(bad.Error(), "of type []string") {
			return fmt.Errorf(`line %d: write a list, with each word in quotes of its own: ["first", "second"]`, line)
		}
		return fmt.Errorf("line %d: %s%s", line, strings.TrimPrefix(bad.Error(), "toml: "), typographyHint(text, line))
	}
	if err != nil {
		return err
	}
	var tree map[string]any
	if err := toml.Unmarshal([]byte(text), &tree); err != nil {
		return err
	}
	return checkIntegers("", tree, reflect.TypeFor[Config]())
}

// typographyHint returns advice if a line has the curly quotes or no-break spaces of a word processor, or else "".
// Lines are numbered from 1.
func typographyHint(text string, line int) string {
	lines := strings.Split(text, "\n")
	if line < 1 || line > len(lines) || !strings.ContainsAny(lines[line-1], "“”‘’\u00a0") {
		return ""
	}
	return `: use plain quotes (") and spaces`
}

// keyHint returns advice for an unknown key, which is given as the names of its tables and then its own. The advice
// concerns the first of those names that is not a known table.
func keyHint(key []string) string {
	topKeys := keysOf(reflect.TypeFor[Config]())
	keys := topKeys
	for depth, part := range key {
		part = strings.ToLower(part)
		if table, ok := keys[part]; ok && table.Kind() == reflect.Struct {
			keys = keysOf(table)
			continue
		}
		if _, ok := topKeys[part]; ok && depth > 0 {
			return ": it belongs at the top of the file, above the first [[table]]"
		}
		return fmt.Sprintf(": did you mean %q?", nearestKey(part, keys))
	}
	return ""
}

// nearestKey returns the key that is the fewest edits away from word. Of several, it is the first in the alphabet.
func nearestKey(word string, keys map[string]reflect.Type) string {
	return slices.MinFunc(slices.Sorted(maps.Keys(keys)), func(a, b string) int {
		return cmp.Compare(levenshtein.ComputeDistance(word, a), levenshtein.ComputeDistance(word, b))
	})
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
