package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/agent"
	"github.com/ndncache/ndncache/internal/base/gctune"
	"github.com/ndncache/ndncache/internal/daemon/forwarder"
	"github.com/ndncache/ndncache/internal/daemon/watchdog"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ops/provision"
)

func agentCommand() *cobra.Command {
	var embedded bool
	var forwarderFile string
	cmd := daemonCommand("agent", "Run the agent beside a forwarder", agent.Check, func(ctx context.Context, file string, reload <-chan os.Signal) error {
		if !embedded && forwarderFile != "" {
			return errors.New("--forwarder-config configures an embedded forwarder: add --embedded-forwarder, or leave it out")
		}
		if embedded && forwarderFile == "" {
			forwarderFile = filepath.Join(filepath.Dir(file), provision.ForwarderFile)
		}
		self, err := os.Executable()
		if err != nil {
			return err
		}
		gctune.Taper()
		return agent.Run(ctx, file, agent.Options{Watchdog: []string{self, "watchdog"}, Reload: reload, EmbeddedForwarder: forwarderFile})
	})
	cmd.Flags().BoolVar(&embedded, "embedded-forwarder", false, "run ndnd in this process: faster, but forwarding stops if the agent does")
	cmd.Flags().StringVar(&forwarderFile, "forwarder-config", "", "the embedded forwarder's configuration `FILE` (default "+provision.ForwarderFile+" beside the agent's)")
	return cmd
}

func forwarderCommand() *cobra.Command {
	check := func(file string) error {
		_, err := config.LoadForwarder(file)
		return err
	}
	return daemonCommand("forwarder", "Run stock ndnd, listening only where told", check, forwarder.RunFile)
}

type checkResult struct {
	Valid bool `json:"valid"`
}

func daemonCommand(name, short string, check func(configFile string) error, run func(ctx context.Context, configFile string, reload <-chan os.Signal) error) *cobra.Command {
	var file string
	var lifeline, checkOnly bool
	cmd := &cobra.Command{
		Use:   name,
		Short: short,
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if checkOnly {
				if err := check(file); err != nil {
					return err
				}
				return emit(cmd, checkResult{true}, func(w io.Writer) { fmt.Fprintln(w, file, "is valid.") })
			}
			reload := make(chan os.Signal, 1)
			signal.Notify(reload, syscall.SIGHUP)
			ctx, stop := context.WithCancel(cmd.Context())
			defer stop()
			if lifeline {
				go func() {
					_, _ = io.Copy(io.Discard, os.Stdin)
					stop()
				}()
			}
			return run(ctx, file, reload)
		},
	}
	configFlag(cmd, &file, "the "+name+"'s configuration `FILE`")
	cmd.Flags().BoolVar(&checkOnly, "check", false, "only check the configuration, as before a reload")
	cmd.Flags().BoolVar(&lifeline, "exit-with-stdin", false, "stop when standard input closes, as it does when a parent dies")
	return cmd
}

func watchdogCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "watchdog",
		Short:  "Close a hung agent's faces; an agent starts this itself",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return watchdog.Serve(os.Stdin, slog.New(slog.NewTextHandler(os.Stderr, nil)))
		},
	}
}
