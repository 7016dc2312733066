package main

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/lab/testbed"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// liveFlags are those of the commands that start a live network.
type liveFlags struct {
	input    inputFlags
	options  harness.Options
	policies []string
	reactive float64
	seed     uint64
}

func (f *liveFlags) add(cmd *cobra.Command, policies ...string) {
	f.input.add(cmd)
	f.input.addDemand(cmd)
	f.policies = policies
	flags := cmd.Flags()
	flags.StringVar(&f.options.Rule, "policy", policies[0], "one of "+strings.Join(policies, ", "))
	flags.DurationVar(&f.options.Round, "round", 0, "the length of a round, in which a second of the scenario is played (default: what a small machine keeps up with)")
	f.reactive = control.Defaults().Reactive
	addReactive(cmd, &f.reactive)
	addReach(cmd, &f.options.Reach)
	flags.Uint64Var(&f.seed, "seed", 1, "the seed of the requests")
	flags.BoolVar(&f.options.Plaintext, "plaintext", false, "turn TLS off, so that the links can be captured and read")
}

// load checks the flags, and reads the scenario: the built-in one if there is no argument.
func (f *liveFlags) load(cmd *cobra.Command, args []string) (s *scenario.Scenario, err error) {
	o := &f.options
	o.Rule = strings.ToLower(o.Rule)
	if !slices.Contains(f.policies, o.Rule) {
		return nil, fmt.Errorf("--policy %s is unknown: %s", words.Quote(o.Rule), words.Suggest(o.Rule, f.policies))
	}
	if cmd.Flags().Changed("round") && (o.Round < config.MinRound || o.Round > config.MaxRound) {
		return nil, fmt.Errorf("--round is from %v to %v", config.MinRound, config.MaxRound)
	}
	if err := checkReach(o.Reach); err != nil {
		return nil, err
	}
	if o.Reach > 0 && o.Rule != string(control.Game) {
		return nil, fmt.Errorf("--reach needs --policy game, as %s keeps to the paths", o.Rule)
	}
	if f.reactive != control.Automatic {
		o.Reactive = &f.reactive
	}
	if o.Binary, err = os.Executable(); err != nil {
		return nil, err
	}
	if len(args) == 0 { // by way of a file, so that the input flags apply to it as to any other
		dir, err := os.MkdirTemp("", "ndncache")
		if err != nil {
			return nil, err
		}
		defer func() { _ = os.RemoveAll(dir) }()
		var text bytes.Buffer
		args = []string{filepath.Join(dir, "built-in.json")}
		if err := errors.Join(testbed.Builtin().Write(&text), os.WriteFile(args[0], text.Bytes(), 0o600)); err != nil {
			return nil, err
		}
	}
	if s, err = f.input.load(cmd, args[0]); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(s.Events, func(e scenario.Event) bool {
		return e.Kind == scenario.SetBudget || e.Kind == scenario.Fail || e.Kind == scenario.Recover
	}) {
		printNotices(cmd, []string{"a live network plays the scenario's changes of demand, but not of budget or of nodes"})
	}
	if slices.ContainsFunc(s.Items, scenario.Item.Changes) {
		printNotices(cmd, []string{"a live network plays the items as if they stayed fresh and had one version"})
	}
	return s, nil
}

func testbedCommand() *cobra.Command {
	var live liveFlags
	var idle bool
	up := &cobra.Command{
		Use:   "up [SCENARIO] --dir DIR",
		Short: "Run a scenario's forwarders and agents on loopback until interrupted",
		Long: `Run one forwarder and one agent for each node of a scenario, or of the demo's
network, and play its demand. It prints "ready" once traffic can flow. Each node
gets DIR/NODE with nfd.sock, agent.yaml, agent.pid, forwarder.pid and the logs.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := live.load(cmd, args)
			if err != nil {
				return err
			}
			if live.options.Round == 0 {
				live.options.Round = testbed.Pace(s)
			}
			ctx := cmd.Context()
			t, err := testbed.Up(ctx, s, testbed.Options{Options: live.options, Idle: idle})
			if err != nil {
				return err
			}
			defer t.Close()
			fmt.Fprintf(cmd.ErrOrStderr(), "%s in %s, with a round of %v; Ctrl-C stops them\n", words.Count(len(s.Nodes), "node"), live.options.Dir, live.options.Round)
			if live.options.Rule != testbed.Stock {
				fmt.Fprintln(cmd.ErrOrStderr(), "dashboard:", t.Dashboard(s.Nodes[0].Name))
			}
			fmt.Fprintln(cmd.OutOrStdout(), "ready")
			if !idle {
				if err := playDemand(cmd, t, live); err != nil {
					return err
				}
			}
			<-ctx.Done()
			return nil
		},
	}
	live.add(up, "game", "paper", testbed.Stock)
	up.Flags().StringVar(&live.options.Dir, "dir", "", "the folder for the nodes' files")
	up.Flags().BoolVar(&idle, "idle", false, "start no producers or consumers")
	cobra.CheckErr(up.MarkFlagRequired("dir"))
	return group("testbed", "Run a live network on this machine", up)
}

// playDemand returns when the requests run out or the command is interrupted.
func playDemand(cmd *cobra.Command, t *testbed.Testbed, live liveFlags) error {
	load, err := t.Load(live.seed)
	if err != nil {
		return err
	}
	defer load.Close()
	err = load.Play(cmd.Context(), math.MaxInt64, live.options.Round, func(time.Duration) {})
	tally := load.Tally()
	fmt.Fprintf(cmd.ErrOrStderr(), "%d requests, %d failed, %d corrupt\n", tally.Requests, tally.Failed, tally.Corrupt)
	if cmd.Context().Err() != nil {
		return nil // an interrupt is how a testbed ends
	}
	return err
}
