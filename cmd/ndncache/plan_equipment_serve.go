package main

import (
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/httpguard"
	"github.com/ndncache/ndncache/internal/video/equipment/designer"
	"github.com/ndncache/ndncache/internal/video/equipment/input"
)

func planEquipmentServeCommand() *cobra.Command {
	var address string
	cmd := &cobra.Command{
		Use:   "serve [FILE...]",
		Short: "Edit sites and models on a local web page, and see the design at once",
		Long: `Serve a page on which every edit gives a new design and its cost, until interrupted.
It starts from the files, or from an example. The files are never changed: the page
saves the edited input as YAML, through the browser.`,
		Example: "  ndncache plan equipment serve sites.csv models.csv --items 5000",
		RunE: func(cmd *cobra.Command, files []string) error {
			in := input.New()
			if len(files) == 0 {
				in = input.Example().Input()
			}
			request, method, err := readEquipment(cmd, in, files)
			if err != nil {
				return err
			}
			printNotices(cmd, request.Notices)
			if address == "" { // which would mean every interface
				return errors.New("--listen cannot be empty: give an address such as 127.0.0.1:8080, or leave the flag out")
			}
			listener, err := net.Listen("tcp", address)
			if err != nil {
				return fmt.Errorf("--listen: %w: give a free address of this machine, such as 127.0.0.1:8080", err)
			}
			if !httpguard.Loopback(listener) {
				printNotices(cmd, []string{"the page has no password: anyone who can reach this address can read the input"})
			}
			served := struct {
				URL string `json:"url"`
			}{"http://" + listener.Addr().String() + "/"}
			if err := emit(cmd, served, func(w io.Writer) { fmt.Fprintf(w, "Open %s in a browser. Ctrl-C stops the server.\n", served.URL) }); err != nil {
				return errors.Join(err, listener.Close())
			}
			return designer.Serve(cmd.Context(), listener, request.Form, method)
		},
	}
	cmd.Flags().StringVar(&address, "listen", "127.0.0.1:0", "`address` to serve on; port 0 is any free one")
	addEquipmentFlags(cmd)
	return cmd
}
