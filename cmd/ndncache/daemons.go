package main

import (
	"context"
	"errors"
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
	cmd := daemonCommand("agent", "Run the agent beside a forwarder", func(ctx context.Context, file string) error {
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
		reload := make(chan os.Signal, 1)
		signal.Notify(reload, syscall.SIGHUP)
		return agent.Run(ctx, file, agent.Options{Watchdog: []string{self, "watchdog"}, Reload: reload, EmbeddedForwarder: forwarderFile})
	})
	cmd.Flags().BoolVar(&embedded, "embedded-forwarder", false, "run ndnd in this process: faster, but forwarding stops if the agent does")
	cmd.Flags().StringVar(&forwarderFile, "forwarder-config", "", "the embedded forwarder's configuration `FILE` (default "+provision.ForwarderFile+" beside the agent's)")
	return cmd
}

func forwarderCommand() *cobra.Command {
	return daemonCommand("forwarder", "Run stock ndnd, listening only where told", func(ctx context.Context, file string) error {
		c, err := config.LoadForwarder(file)
		if err != nil {
			return err
		}
		return forwarder.Run(ctx, c)
	})
}

func daemonCommand(name, short string, run func(ctx context.Context, configFile string) error) *cobra.Command {
	var file string
	var lifeline bool
	cmd := &cobra.Command{
		Use:   name + " --config FILE",
		Short: short,
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := context.WithCancel(cmd.Context())
			defer stop()
			if lifeline {
				go func() {
					_, _ = io.Copy(io.Discard, os.Stdin)
					stop()
				}()
			}
			return run(ctx, file)
		},
	}
	configFlag(cmd, &file, "the "+name+"'s configuration `FILE`")
	cmd.Flags().BoolVar(&lifeline, "exit-with-stdin", false, "stop when standard input closes, as it does when a parent dies")
	return cmd
}

func configFlag(cmd *cobra.Command, file *string, usage string) {
	cmd.Flags().StringVar(file, "config", "", usage)
	cobra.CheckErr(cmd.MarkFlagRequired("config"))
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
