package document

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
)

type neighbour struct {
	Name string
	Cost *float64
}

type common struct{ Debug bool }

type config struct {
	Common     common `yaml:",inline"`
	StateDir   string `yaml:"state_dir,omitempty"`
	Hidden     string `yaml:"-"`
	Budget     units.Size
	Round      time.Duration
	Port       uint16
	Retries    int
	Neighbours []neighbour
	Labels     map[string]string
	Children   []config
}

const (
	sampleYAML = `State_Dir: "/var/\"é\""
debug: yes
BUDGET: 2 KiB
round: 250ms
retries:
neighbours:
  - name: no
  - name: 007
    cost: 1.5
labels: {Site: x}
`
	sampleJSON = `{"state_dir": "\/var/\"\u00e9\"",
	"debug": true,
	"budget": 2048,
	"round": "250ms",
	"retries": null,
	"neighbours": [
		{"name": "no"},
		{"name": "007",
		 "cost": 15e-1}],
	"labels": {"Site": "x"}}`
)

func TestDecodeAndLocate(t *testing.T) {
	want := config{
		Common: common{true}, StateDir: `/var/"é"`, Budget: 2048, Round: 250 * time.Millisecond, Port: 6363, Retries: 3,
		Neighbours: []neighbour{{"no", nil}, {"007", new(1.5)}}, Labels: map[string]string{"Site": "x"},
	}
	for _, text := range []string{sampleYAML, sampleJSON} {
		path := filepath.Join(t.TempDir(), "input")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		got := config{Port: 6363, Retries: 3, Neighbours: []neighbour{{Name: "default"}}}
		doc, err := DecodeYAML(path, &got)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%+v, %v", got, err)
		}
		for key, line := range map[string]string{"budget": "3", "neighbours[1].cost": "9", "neighbours[0].cost": "7", "neighbours[5].name": "6", "port": "1"} {
			err := doc.Errorf(key, "bad: %w", fs.ErrInvalid)
			if want := path + ":" + line + ": " + key + ": bad: invalid argument"; err.Error() != want || !errors.Is(err, fs.ErrInvalid) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
		if !doc.Has("neighbours[1].cost") || doc.Has("neighbours[0].cost") || doc.Has("retries") {
			t.Error("Has is wrong")
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"port: 1\nneighbors: []":          `c:2: neighbors: unknown key: did you mean "neighbours"?`,
		"hidden: x":                       "c:1: hidden: unknown key: use one of debug, state_dir,",
		"\"\\e[2J\": 1":                   `c:1: "\x1b[2J": unknown key`,
		"port: 1\n\nPort: 2":              "c:3: Port: the key is already on line 1",
		"{\"port\": 1,\n\"port\": 2}":     "c:2: port: the key is already on line 1",
		"labels: {a: b, a: c}":            "c:1: labels.a: the key is already",
		"neighbours:\n- {}\n- cost: high": `c:3: neighbours[1].cost: "high" is not a number`,
		"neighbours:\n- cost: .nan":       "is not a number",
		"neighbours:\n-\n- name: a":       "c:2: neighbours[0]: the entry is empty",
		"neighbours: a":                   `c:1: neighbours: found "a": write a list`,
		"port: [1]":                       "c:1: port: found a list: write one value",
		"port: 70000":                     "from 0 to 65535",
		"retries: 1.5":                    "is not a whole number",
		"round: 5":                        "is not a length of time",
		"budget: 5 parsecs":               "c:1: budget: size",
		"debug: maybe":                    "neither true nor false",
		"just words":                      `c:1: found "just words"`,
		"labels:\n\ta: b":                 "c:2: not valid YAML",
		"{\"port\": 1,\n\"labels\": {":    "c:2: not valid JSON",
		"port: 1\n---\nport: 2":           "c:2: a second document",
		"children: &a [{children: *a}]":   "nested",
		aliasesOfAliases():                "aliases expand",
	} {
		_, err := ParseYAML("c", []byte(text), &config{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %.200v, want %s", text, err, want)
		}
	}
}

func aliasesOfAliases() string {
	text := "children:\n- &a {}\n"
	for name := 'b'; name < 'j'; name++ {
		text += "- &" + string(name) + " {children: [" + strings.Repeat("*"+string(name-1)+", ", 9) + "]}\n"
	}
	return text
}

// FuzzParseYAML checks that every refusal names the file, and nothing of Go's.
func FuzzParseYAML(f *testing.F) {
	f.Add(sampleYAML)
	f.Add(sampleJSON)
	f.Fuzz(func(t *testing.T, text string) {
		doc, err := ParseYAML("c", []byte(text), &config{})
		if err == nil {
			err = doc.Errorf("neighbours[1].cost", "bad")
		}
		if message := err.Error(); !strings.HasPrefix(message, "c:") || strings.ContainsAny(message, "\n\x1b") || strings.Contains(message, "textio.") {
			t.Errorf("%q", message)
		}
	})
}
