package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ndncache/ndncache/internal/base/words"
)

// valueRemedies are for the types of flag whose own errors are those of Go's parsers.
var valueRemedies = map[string]string{
	"duration": "a length of time with its unit, such as 500ms, 90s, 15m or 168h",
	"float64":  "a plain number, such as 0.25",
	"int":      "a whole number, with no unit or thousands separator",
	"uint64":   "a whole number that is not negative",
	"intSlice": "whole numbers with commas between them",
}

// flagError says what to write in place of a value or a flag that cannot be read.
func flagError(cmd *cobra.Command, err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		if remedy, known := valueRemedies[invalid.GetFlag().Value.Type()]; known {
			return fmt.Errorf("--%s %s cannot be read: write %s", invalid.GetFlag().Name, words.Quote(invalid.GetValue()), remedy)
		}
	}
	if _, unknown := errors.AsType[*pflag.NotExistError](err); unknown {
		return fmt.Errorf("%w: %q lists the flags", err, cmd.CommandPath()+" --help")
	}
	return err
}

// oneArgument is cobra.ExactArgs(1), with the command's usage in its error.
func oneArgument(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("this takes one argument, not %d: write %s %s", len(args), cmd.Parent().CommandPath(), cmd.Use)
	}
	return nil
}
