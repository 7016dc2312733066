package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// besideExamples moves to a new folder, and copies the example files to a path in it.
func besideExamples(t *testing.T, path string) {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, path), os.DirFS("../../examples")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
}

// inManual moves to a folder in which a planner's page can be followed, and returns the page.
func inManual(t *testing.T, name string) string {
	t.Helper()
	page, err := os.ReadFile("../../docs/video/" + name + ".md")
	if err != nil {
		t.Fatal(err)
	}
	besideExamples(t, "examples")
	return string(page)
}

// Each page's first sample must be what its command prints, and no JSON key may
// be missing from the page.
func TestPlannersMatchTheirManuals(t *testing.T) {
	for name, more := range map[string]string{
		"tiers":     "--access 32,16 --simulate --sessions 10 --arrivals 0.01",
		"staging":   "--out p --node a --prefix /a",
		"equipment": "--compare",
		"placement": "--reactive 1",
	} {
		t.Run(name, func(t *testing.T) {
			page := inManual(t, name)
			sample := regexp.MustCompile("(?s)```console\n\\$ ndncache ([^\n]*)\n(.*?)(?:\\.\\.\\.\n)?```").FindStringSubmatch(page)
			if out, notes, err := runLine(t, sample[1]); err != nil || !strings.HasPrefix(notes+out, sample[2]) {
				t.Errorf("%v: the manual differs from:\n%s%s", err, notes, out)
			}
			out, _, err := runLine(t, sample[1]+" --json "+more)
			if err != nil {
				t.Fatal(err)
			}
			out, _, _ = strings.Cut(out, `"placement": {`) // whose keys are the nodes' names
			for _, key := range regexp.MustCompile(`"(\w+)":`).FindAllStringSubmatch(out, -1) {
				if !regexp.MustCompile("[`.]" + key[1] + "[`.[]").MatchString(page) {
					t.Errorf("the manual lacks the key %s", key[1])
				}
			}
		})
	}
}
