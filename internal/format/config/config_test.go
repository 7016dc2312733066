package config

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/ndncache/ndncache/internal/core/control"
)

const minimal = `name: a
founders: [a, b]
budget: 1MiB
prefixes: [/video]
listen: 127.0.0.1:6464
security:
  plaintext: true
`

func write(t testing.TB, dir, text string) string {
	t.Helper()
	path := filepath.Join(dir, "agent.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestDefaultsAndOtherSpellings(t *testing.T) {
	dir := t.TempDir()
	want, err := LoadAgent(write(t, dir, minimal))
	if err != nil {
		t.Fatal(err)
	}
	if s := want.Settings(); want.Budget != 1<<20 || s.Round != time.Second || s.Reactive != control.Automatic || want.StateDir != filepath.Join(dir, "state") || want.Advertise != want.Listen {
		t.Errorf("defaults: %+v", want)
	}
	wide := "\xff\xfe"
	for _, unit := range utf16.Encode([]rune(minimal)) {
		wide += string([]byte{byte(unit), byte(unit >> 8)})
	}
	for _, text := range []string{"\ufeff" + strings.ReplaceAll(minimal, "\n", "\r\n"), wide, strings.Replace(minimal, "budget: 1MiB", "Budget: 1 mib", 1), minimal + "game:\n  rule: GAME\n  reactive:\n", minimal + "game: {reactive: Auto}\n"} {
		if got, err := LoadAgent(write(t, dir, text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: %+v, %v", text, got, err)
		}
	}
}

func TestErrorsNameFileLineAndRemedy(t *testing.T) {
	without := func(line string) string { return strings.Replace(minimal, line, "", 1) }
	for text, want := range map[string][]string{
		minimal + "nieghbours: []\n":                           {":8:", "neighbours"},
		minimal + "game:\n  round: 1ms\n":                      {":9:", "game.round", "20ms"},
		minimal + "game:\n  reactive: .nan\n":                  {":9:", "game.reactive"},
		minimal + "game:\n  rule: papr\n":                      {":9:", "paper"},
		minimal + "neighbours:\n  - name: b\n    cost: -1\n":   {":10:", "neighbours[0].cost"},
		minimal + "neighbours:\n  - name: a\n":                 {":9:", "remove"},
		minimal + "neighbours:\n  - {name: b, face: b:6363}\n": {":9:", "tcp://"},
		minimal + "version: 2\n":                               {":8:", "upgrade"},
		minimal + "store: {memory: 1GiB}\n":                    {":8:", "store.dir"},
		without("budget: 1MiB\n"):                              {"budget", "missing", "10GiB"},
		without("  plaintext: true\n"):                         {"security.ca", "plaintext"},
		strings.Replace(minimal, "1MiB", "-5", 1):              {":3:", "not negative"},
		strings.Replace(minimal, "/video", "video", 1):         {":4:", "start with /"},
		strings.Replace(minimal, "/video", "/localhop/x", 1):   {":4:", "never cached"},
		strings.Replace(minimal, "127.0.0.1", "0.0.0.0", 1):    {"advertise"},
		strings.Replace(minimal, "[a, b]", "[A, b]", 1):        {":2:", "letter case"},
	} {
		path := write(t, t.TempDir(), text)
		_, err := LoadAgent(path)
		for _, part := range append(want, path) {
			if err == nil || !strings.Contains(err.Error(), part) {
				t.Errorf("%v lacks %q", err, part)
			}
		}
	}
}

func TestClusterIdentityIgnoresOrderOnly(t *testing.T) {
	id := func(cluster string, founders ...string) string {
		return (&Agent{Cluster: cluster, Founders: founders}).ClusterID()
	}
	if id("c", "a", "b") != id("c", "b", "a") || id("c", "a", "b") == id("c", "a") || id("c", "a") == id("d", "a") {
		t.Error("the identity must follow the name and the set of founders")
	}
}

func TestForwarderRefusesWhatItCannotServe(t *testing.T) {
	for text, want := range map[string]string{
		"listen: [tcp://example:6363]\n":           "IP address",
		"faces: [{uri: 'ether://[01:02]'}]\n":      "tcp:// or udp://",
		"threads: 0\n":                             "from 1 to 32",
		"faces: [{uri: 'tcp://h', routes: [a]}]\n": "faces[0].routes[0]",
	} {
		if _, err := LoadForwarder(write(t, t.TempDir(), text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(minimal + "neighbours: [{name: b, face: 'udp6://[fe80::1%eth0]:6363', address: 'b:1', cost: 2}]\ngame: {round: 1s}\n")
	f.Add("listen: [tcp://127.0.0.1:6363]\nfaces: [{uri: 'tcp://h', routes: [/a/seg=1/%00]}]\n")
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		path := write(t, dir, text)
		_, forwarderErr := LoadForwarder(path)
		a, agentErr := LoadAgent(path)
		for _, err := range []error{forwarderErr, agentErr} {
			if err != nil && !strings.Contains(err.Error(), path) {
				t.Fatalf("%v does not name the file", err)
			}
		}
		if agentErr == nil && (a.Settings().Round < MinRound || len(a.Managed) == 0) {
			t.Fatalf("accepted %+v", a)
		}
	})
}
