package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/ndncache/ndncache/internal/base/words"
)

// errDryRun ends a command that has shown what it would do. It is no failure.
var errDryRun = errors.New("dry run")

// guarded gives a command the flags of confirm. It wraps the command's RunE.
func guarded(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().Bool("dry-run", false, "show what this would do, and change nothing")
	cmd.Flags().BoolP("yes", "y", false, "do not ask on a terminal")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := run(cmd, args); !errors.Is(err, errDryRun) {
			return err
		}
		return nil
	}
	return cmd
}

type dryRunResult struct {
	DryRun bool     `json:"dry_run"`
	Effect []string `json:"effect"`
}

// confirm returns nil if a guarded command may go on. It works out the effect, in
// sentences, only for --dry-run or for a person who can both see it and answer.
func confirm(cmd *cobra.Command, effect func() ([]string, error)) error {
	dryRun, _ := cmd.Flags().GetBool("dry-run")
	yes, _ := cmd.Flags().GetBool("yes")
	if !dryRun && (yes || !onTerminal(cmd)) {
		return nil
	}
	sentences, err := effect()
	if err != nil {
		return err
	}
	show := func(w io.Writer) {
		for _, sentence := range sentences {
			fmt.Fprintln(w, words.Printable(sentence))
		}
	}
	if dryRun {
		sentences := append([]string{}, sentences...)
		if err := emit(cmd, dryRunResult{true, sentences}, func(w io.Writer) { show(w); fmt.Fprintln(w, "This was a dry run, and has changed nothing.") }); err != nil {
			return err
		}
		return errDryRun
	}
	show(cmd.ErrOrStderr())
	return ask(cmd)
}

// onTerminal is false for a script that was started from a terminal but takes the output.
func onTerminal(cmd *cobra.Command) bool {
	in, inIsFile := cmd.InOrStdin().(*os.File)
	return inIsFile && term.IsTerminal(int(in.Fd())) && term.IsTerminal(int(os.Stdout.Fd())) && term.IsTerminal(int(os.Stderr.Fd()))
}

func ask(cmd *cobra.Command) error {
	fmt.Fprint(cmd.ErrOrStderr(), "Go on? [y/N] ")
	answers := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(cmd.InOrStdin()).ReadString('\n') // the input's end means no
		answers <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case <-cmd.Context().Done():
		return cmd.Context().Err()
	case answer := <-answers:
		if answer == "y" || answer == "yes" {
			return nil
		}
		return errors.New("nothing was changed")
	}
}
