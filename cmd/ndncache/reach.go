package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/core/control"
)

func addReach(cmd *cobra.Command, hops *int) {
	cmd.Flags().IntVar(hops, "reach", 0, "`hops` off its path at which a request may be served: 0, or 1 to use the neighbours' room")
}

func checkReach(hops int) error {
	if hops < 0 || hops > control.MaxReach {
		return fmt.Errorf("--reach %d is out of range: give 0 or %d", hops, control.MaxReach)
	}
	return nil
}
