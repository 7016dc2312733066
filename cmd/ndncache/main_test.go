package main

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"strings"
	"testing"
)

// execute runs a command line in this process.
func execute(ctx context.Context, stdout, stderr io.Writer, args []string) error {
	root := rootCommand()
	root.SetOut(stdout)
	root.SetErr(stderr)
	root.SetArgs(args)
	return root.ExecuteContext(ctx)
}

// runLine runs the words of line, followed by more, which may hold spaces.
func runLine(t *testing.T, line string, more ...string) (stdout, stderr string, err error) {
	var out, notes strings.Builder
	err = execute(t.Context(), &out, &notes, append(strings.Fields(line), more...))
	return out.String(), notes.String(), err
}

// commandResult runs a line that must succeed, and decodes its JSON.
func commandResult[T any](t *testing.T, line string) (result T) {
	t.Helper()
	out, _, err := runLine(t, line, "--json")
	if err == nil {
		err = json.Unmarshal([]byte(out), &result)
	}
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return result
}

// expectRefusals runs command with each key's words. It must fail with the key's
// value in its error, and print no result.
func expectRefusals(t *testing.T, command string, cases map[string]string) {
	t.Helper()
	for words, want := range cases {
		if out, _, err := runLine(t, command+" "+words); err == nil || !strings.Contains(err.Error(), want) || out != "" {
			t.Errorf("%s %s: got %q and %v, want the error %q", command, words, out, err, want)
		}
	}
}

// inFolder moves the test to a new folder that holds these files.
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}
