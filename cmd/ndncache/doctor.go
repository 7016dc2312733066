package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ops/doctor"
)

type diagnosis struct {
	Checks []doctor.Check `json:"checks"`
}

func doctorCommand() *cobra.Command {
	var file string
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check a node, and name the cure for each fault",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			checks := doctor.Examine(cmd.Context(), file)
			var failed []string
			for _, check := range checks {
				if !check.OK {
					failed = append(failed, check.Name)
				}
			}
			err := emit(cmd, diagnosis{checks}, func(w io.Writer) {
				for _, check := range checks {
					mark := "ok"
					if !check.OK {
						mark = "FAIL"
					}
					fmt.Fprintf(w, "%s\t%s\t%s\n", mark, check.Name, words.Printable(check.Detail))
				}
			})
			if err == nil && len(failed) > 0 {
				err = fmt.Errorf("these checks failed: %s", strings.Join(failed, ", "))
			}
			return err
		},
	}
	configFlag(cmd, &file, "the agent's configuration `FILE`")
	return cmd
}
