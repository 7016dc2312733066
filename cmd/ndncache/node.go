package main

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/ops/provision"
	"github.com/ndncache/ndncache/internal/ops/supervise"
)

func nodeCommand() *cobra.Command {
	var relay string
	cmd := &cobra.Command{
		Use:   "node DIR",
		Short: "Run the forwarder and the agent of a node's folder, and restart either if it stops",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			self, err := os.Executable()
			if err != nil {
				return err
			}
			agentFile, forwarderFile := filepath.Join(args[0], provision.AgentFile), filepath.Join(args[0], provision.ForwarderFile)
			if _, err := os.Stat(forwarderFile); err != nil {
				return fmt.Errorf("%w: give the folder of one node, as `ndncache init` wrote it", err)
			}
			reload := make(chan os.Signal, 1)
			signal.Notify(reload, syscall.SIGHUP)
			log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
			if relay != "" {
				go func() {
					target, err := supervise.WebAddress(agentFile)
					if err == nil {
						err = relayWeb(cmd, relay, target)
					}
					if err != nil {
						log.Error("cannot relay the dashboard", "error", err)
					}
				}()
			}
			return supervise.Node{
				Forwarder: []string{self, "forwarder", "--exit-with-stdin", "--config", forwarderFile},
				Agent:     []string{self, "agent", "--exit-with-stdin", "--config", agentFile},
				Reload:    reload, Log: log,
			}.Run(cmd.Context())
		},
	}
	cmd.Flags().StringVar(&relay, "relay", "", "also offer the agent's web pages on this `ADDRESS`")
	cobra.CheckErr(cmd.Flags().MarkHidden("relay"))
	return cmd
}

func relayWeb(cmd *cobra.Command, address, target string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	return supervise.Relay(cmd.Context(), listener, target)
}

func relayCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "relay ADDRESS TARGET",
		Short:  "Pass web requests to a node on an internal network; a Compose project starts this itself",
		Hidden: true,
		Args:   cobra.ExactArgs(2),
		RunE:   func(cmd *cobra.Command, args []string) error { return relayWeb(cmd, args[0], args[1]) },
	}
}

type readyResult struct {
	Ready bool `json:"ready"`
}

func readyCommand() *cobra.Command {
	var file string
	var wait time.Duration
	cmd := &cobra.Command{
		Use:   "ready",
		Short: "Succeed if the agent on this host is ready, as a health check",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			address, err := supervise.WebAddress(file)
			if err == nil {
				err = supervise.Ready(cmd.Context(), address, wait)
			}
			if err != nil {
				return err
			}
			return emit(cmd, readyResult{true}, func(w io.Writer) { fmt.Fprintln(w, "ready") })
		},
	}
	configFlag(cmd, &file, "the agent's configuration `FILE`")
	cmd.Flags().DurationVar(&wait, "wait", 0, "keep asking for this long")
	return cmd
}
