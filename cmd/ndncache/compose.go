package main

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ops/compose"
)

func composeCommand() *cobra.Command {
	var options compose.Options
	cmd := &cobra.Command{
		Use:   "compose DIR",
		Short: "Make the folder that init wrote a Docker Compose project",
		Long: `Write DIR/compose.yaml, with a container for each node on an internal network. The
image is built from this program alone, so nothing is pulled. Run it again after
add-node or an upgrade.`,
		Example: "  ndncache compose cluster && cd cluster && docker-compose up -d",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if options.Binary == "" {
				if options.Binary, err = os.Executable(); err != nil {
					return err
				}
			}
			p, err := compose.Write(args[0], options)
			if err != nil {
				return err
			}
			return emit(cmd, p, func(w io.Writer) {
				fmt.Fprintf(w, "Wrote %s with %s. In its folder, run:\n  docker-compose up -d\n", p.File, words.Count(len(p.Services), "node"))
				fmt.Fprintf(w, "  docker-compose exec %s ndncache status --config agent.yaml\n", p.Services[0])
				if p.Dashboard != "" {
					fmt.Fprintf(w, "The dashboard will be at %s\n", p.Dashboard)
				}
			})
		},
	}
	cmd.Flags().StringVar(&options.Binary, "binary", "", "the static Linux ndncache `FILE` to put in the image (default: this one)")
	cmd.Flags().Uint16Var(&options.Port, "port", 6480, "the dashboard's `PORT` on 127.0.0.1, or 0 for no dashboard")
	cmd.Flags().StringVar(&options.Subnet, "subnet", "", "the containers' network, a `CIDR` that this host does not use (default: a /22 of 172.28.0.0/15)")
	return cmd
}
