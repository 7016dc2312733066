package compat

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	root        = "../../.."
	releaseList = "testdata/release.txt"
)

var record = flag.String("record", "", "first write "+releaseList+" anew from this commit or tag")

// The kinds of thing that a release offers. The commands list their own two.
const (
	jsonKey = "json"
	yamlKey = "yaml"
	route   = "http"
	rpc     = "grpc"
	goName  = "go"
)

// owner is what offers a set of names: a command, a struct, a service or a package.
type owner struct{ kind, name string }

// internal reports whether users never see the owner's name, so that it may change.
func (o owner) internal() bool { return o.kind == jsonKey || o.kind == yamlKey || o.kind == route }

// surface is all that a tree offers to users.
type surface map[owner][]string

func (s surface) add(o owner, name string) {
	if !slices.Contains(s[o], name) {
		s[o] = append(s[o], name)
	}
}

// addLines takes lines of a kind, an owner and a name, with tabs between.
func (s surface) addLines(t *testing.T, text string) {
	t.Helper()
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		fields := strings.Split(strings.TrimRight(line, "\r\n"), "\t")
		if len(fields) != 3 {
			t.Fatalf("cannot read the line %q", line)
		}
		s.add(owner{fields[0], fields[1]}, fields[2])
	}
}

func (s surface) owners() []owner {
	return slices.SortedFunc(maps.Keys(s), func(a, b owner) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.name, b.name))
	})
}

// lacks gives the names that o does not offer.
func (s surface) lacks(o owner, names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(s[o], name) })
}

// lost lists what the release offered and the present tree does not. An internal owner
// that no longer exists may have been renamed, so the likest of its kind stands for it.
func lost(release, present surface) (losses []string) {
	for _, o := range release.owners() {
		missing := present.lacks(o, release[o])
		if o.internal() && present[o] == nil {
			for _, other := range present.owners() {
				lacking := present.lacks(other, release[o])
				if other.kind == o.kind && len(lacking) < len(missing) {
					missing = lacking
				}
			}
		}
		for _, name := range missing {
			losses = append(losses, fmt.Sprintf("%s %s: %s", o.kind, o.name, name))
		}
	}
	return losses
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// run gives the standard output of a program that must succeed.
func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = dir
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return string(output)
}

func recordRelease(t *testing.T, revision string) {
	dir := t.TempDir()
	run(t, root, "git", "archive", "--output", filepath.Join(dir, "source.tar"), revision)
	run(t, dir, "tar", "-xf", "source.tar")
	release := surfaceOf(t, tree{dir: dir})

	var list strings.Builder
	fmt.Fprintf(&list, "# Written by `go test ./internal/test/compat -record %s`. Do not edit it.\n", revision)
	for _, o := range release.owners() {
		for _, name := range slices.Sorted(slices.Values(release[o])) {
			fmt.Fprintf(&list, "%s\t%s\t%s\n", o.kind, o.name, name)
		}
	}
	must(t, os.WriteFile(releaseList, []byte(list.String()), 0o644))
}

func readRelease(t *testing.T) surface {
	text, err := os.ReadFile(releaseList)
	must(t, err)
	release := surface{}
	release.addLines(t, string(text))
	return release
}

func TestNothingOfTheReleaseIsLost(t *testing.T) {
	if *record != "" {
		recordRelease(t, *record)
	}
	for _, loss := range lost(readRelease(t), surfaceOf(t, tree{dir: root})) {
		t.Error("lost:", loss)
	}
}

// One thing of each kind is renamed in the source as it is read.
func TestPlantedLossesAreFound(t *testing.T) {
	planted := map[string]edit{
		"command ndncache doctor: doctor":                     {"cmd", `"doctor"`, `"medic"`},
		"flag ndncache optimum: --equal-sizes":                {"cmd", `"equal-sizes"`, `"same-sizes"`},
		"json sim.Result: mean_hops number":                   {"internal/simulate/sim", `json:"mean_hops`, `json:"hops`},
		"yaml config.Agent: forwarder.keep_store":             {"internal", `yaml:"keep_store`, `yaml:"keep`},
		"http web: /readyz":                                   {"internal", `"/readyz"`, `"/ready"`},
		"grpc method: /ndncache.v1.Operator/Drain":            {"proto", `Operator/Drain"`, `Operator/Empty"`},
		"grpc NodeStatus: credit_bytes":                       {"proto", `name=credit_bytes`, `name=credit`},
		"go harness: Network.WaitConverged":                   {"harness", "WaitConverged", "WaitSettled"},
		"go agent: Options.EmbeddedForwarder":                 {"agent", "EmbeddedForwarder", "Embedded"},
		"go ndncachepb: NodeStatus.GetCreditBytes func() int": {"proto", "GetCreditBytes() int64", "GetCredit() int64"},
	}
	losses := lost(readRelease(t), surfaceOf(t, tree{root, slices.Collect(maps.Values(planted))}))
	for want := range planted {
		if !slices.ContainsFunc(losses, func(loss string) bool { return strings.HasPrefix(loss, want) }) {
			t.Errorf("%q is not among the losses:\n%s", want, strings.Join(losses, "\n"))
		}
	}
}

func TestAStructMayBeRenamedButNotSplit(t *testing.T) {
	release := surface{{jsonKey, "old"}: {"gain", "bound"}}
	renamed := surface{{jsonKey, "new"}: {"gain", "bound", "gap"}}
	if losses := lost(release, renamed); len(losses) != 0 {
		t.Errorf("after a renaming: %q", losses)
	}
	split := surface{{jsonKey, "one"}: {"gain"}, {jsonKey, "two"}: {"bound"}}
	if losses := lost(release, split); !slices.Equal(losses, []string{"json old: bound"}) {
		t.Errorf("after a split: %q", losses)
	}
}
