package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/lab/traffic"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
	"github.com/ndncache/ndncache/internal/ops/provision"
)

func trafficCommand() *cobra.Command {
	return group("traffic", "Put synthetic load on a running network", trafficServeCommand(), trafficFetchCommand())
}

// socketFlag returns a function that gives the forwarder's socket once the flags are parsed.
func socketFlag(cmd *cobra.Command) func() string {
	socket := cmd.Flags().String("socket", "", "the forwarder's Unix socket `PATH` (default: ./nfd.sock if it exists, else /run/nfd/nfd.sock)")
	return func() string {
		if *socket != "" {
			return strings.TrimPrefix(*socket, "unix://")
		}
		if _, err := os.Stat(provision.DefaultSocket); err == nil {
			return provision.DefaultSocket
		}
		return "/run/nfd/nfd.sock"
	}
}

type serveResult struct {
	Answered int64 `json:"answered"`
}

func trafficServeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "serve PREFIX...",
		Short:   "Produce the items PREFIX/0, PREFIX/1 and so on",
		Example: "  ndncache traffic serve /video/studio --for 5m",
		Args:    cobra.MinimumNArgs(1),
	}
	socket, size := socketFlag(cmd), units.Size(4096)
	cmd.Flags().Var(&size, "size", "each item's content, up to 8KiB")
	duration := cmd.Flags().Duration("for", time.Hour, "how long to serve, up to 24h")
	key := cmd.Flags().String("key", "", "the key `FILE` that signs the registration, for an NFD that asks for one")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		forwarder := &mgmt.Forwarder{Socket: socket()}
		prefixes, err := traffic.ParsePrefixes(args)
		if err == nil && *key != "" {
			forwarder.Signer, err = mgmt.LoadKey(*key)
		}
		if err != nil {
			return err
		}
		answered, err := traffic.Serve(cmd.Context(), forwarder, prefixes, int64(size), *duration, func() {
			fmt.Fprintf(cmd.ErrOrStderr(), "Serving %s for %v.\n", words.Printable(strings.Join(args, " ")), *duration)
		})
		if err != nil {
			return err
		}
		return emit(cmd, serveResult{answered}, func(w io.Writer) { fmt.Fprintf(w, "Answered %s.\n", words.Count(answered, "request")) })
	}
	return cmd
}

func trafficFetchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "fetch PREFIX...",
		Short:   `Request the items of "traffic serve" by Zipf's law, and check their bytes`,
		Example: "  ndncache traffic fetch /video/studio --rate 200 --for 1m",
		Args:    cobra.MinimumNArgs(1),
	}
	var d traffic.Demand
	socket, flags := socketFlag(cmd), cmd.Flags()
	flags.IntVar(&d.Items, "items", 1000, "the number of items, dealt to the prefixes in turn")
	flags.Float64Var(&d.Zipf, "zipf", 0.8, "the exponent of their popularity; 0 is uniform")
	flags.Float64Var(&d.Rate, "rate", 100, "requests a second")
	flags.DurationVar(&d.Duration, "for", 30*time.Second, "how long to send requests, up to 24h")
	flags.DurationVar(&d.Timeout, "timeout", 10*time.Second, "how long a request is retransmitted before it has failed")
	flags.Uint64Var(&d.Seed, "seed", 0, "seed for the order of the requests (default: random)")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if d.Prefixes, err = traffic.ParsePrefixes(args); err != nil {
			return err
		}
		if !flags.Changed("seed") {
			d.Seed = rand.Uint64()
		}
		r, err := traffic.Fetch(cmd.Context(), socket(), d)
		if err != nil {
			return err
		}
		err = emit(cmd, r, func(w io.Writer) {
			fmt.Fprintf(w, "%s in %.1f s: %d failed, %d corrupt, %s of content, a mean latency of %.1f ms.\n",
				words.Count(r.Requests, "request"), r.Seconds, r.Failed, r.Corrupt, units.FormatSize(r.Bytes), r.MeanMillis)
		})
		switch {
		case r.Corrupt > 0:
			return fmt.Errorf("%d of the answers did not have the bytes that `ndncache traffic serve` makes: check that nothing else produces these names", r.Corrupt)
		case r.Failed > 0:
			return fmt.Errorf("%d of the requests had no answer in %v: check that the producer still runs, or lower --rate", r.Failed, d.Timeout)
		}
		return err
	}
	return cmd
}
