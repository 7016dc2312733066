package main

import (
	"fmt"
	"io"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/version"
)

type versionResult struct {
	Version  string `json:"version"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the release, and what it was built with", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			r := versionResult{version.String(), runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
			return emit(cmd, r, func(w io.Writer) { fmt.Fprintf(w, "ndncache %s (%s, %s)\n", r.Version, r.Go, r.Platform) })
		},
	}
}
