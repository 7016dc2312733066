package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/outfile"
)

// emit prints a command's result: as one JSON object with --json, and otherwise
// through text, whose tab-separated cells are aligned into columns.
func emit[T any](cmd *cobra.Command, result T, text func(w io.Writer)) error {
	if asJSON, _ := cmd.Flags().GetBool("json"); asJSON {
		encoder := json.NewEncoder(cmd.OutOrStdout())
		encoder.SetIndent("", "  ")
		return encoder.Encode(result)
	}
	var out bytes.Buffer
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	text(table)
	if err := table.Flush(); err != nil {
		return err
	}
	_, err := out.WriteTo(cmd.OutOrStdout())
	return err
}

// failure is what --json prints for a command that fails without a result.
type failure struct {
	Error string `json:"error"`
}

// wantsJSON finds --json even in a command line that cannot be parsed.
func wantsJSON(args []string) (wanted bool) {
	for _, arg := range args {
		flag, value, valued := strings.Cut(arg, "=")
		if arg == "--" {
			break
		} else if flag == "--json" {
			on, _ := strconv.ParseBool(value)
			wanted = on || !valued
		}
	}
	return wanted
}

// watchedOutput tells whether anything has been printed.
type watchedOutput struct {
	io.Writer
	used bool
}

func (w *watchedOutput) Write(b []byte) (int, error) {
	w.used = true
	return w.Writer.Write(b)
}

// output is a file that a flag names. A nil output stands for a flag that was
// left out, and writes nothing.
type output struct {
	flag, path string
	file       *outfile.File
}

// newOutput checks, before any long work, that the flag's file can be written
// and is none of the others that the command uses. It changes nothing.
func newOutput(cmd *cobra.Command, flag string, others ...string) (_ *output, err error) {
	if !cmd.Flags().Changed(flag) {
		return nil, nil
	}
	o := &output{flag: flag, path: cmd.Flags().Lookup(flag).Value.String()}
	if o.path == "" || o.path == "-" {
		return nil, fmt.Errorf("--%s needs a file's name", flag)
	}
	if o.file, err = outfile.New(o.path); err != nil {
		return nil, o.failed(err)
	}
	for _, other := range others {
		if other != "" && o.file.Replaces(other) {
			return nil, o.failed(errors.New("the command already uses that file: choose another name"))
		}
	}
	return o, nil
}

func (o *output) failed(err error) error { return fmt.Errorf("--%s %q: %w", o.flag, o.path, err) }

// write replaces the file, whole or not at all. Callers join its error to that of
// emit, so that a file which fails late does not take the result with it.
func (o *output) write(content func(io.Writer) error) error {
	if o == nil {
		return nil
	}
	if err := o.file.Write(content); err != nil {
		return o.failed(err)
	}
	return nil
}
