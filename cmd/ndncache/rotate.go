package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/ops/admin"
	"github.com/ndncache/ndncache/internal/ops/provision"
)

// rotation is one kind of key, and how it is replaced.
type rotation struct {
	use, short string
	last       func(provision.Rotation) int
	take       func(dir string) (step int, err error)
	// endorses is set if what operators have signed must be signed again before the old key goes.
	endorses bool
	// By step, from the first.
	effects, files [provision.StepDrop]string
}

var rotations = []rotation{{
	use: "gossip-key", short: "Take the next of three steps to a new gossip key",
	last: func(r provision.Rotation) int { return r.GossipKey }, take: provision.RotateGossipKey,
	effects: [...]string{"The nodes learn a new gossip key.", "The nodes use the new gossip key.", "The nodes forget the old gossip key."},
	files:   [...]string{provision.GossipKeyFile, provision.GossipKeyFile, provision.GossipKeyFile},
}, {
	use: "authority", short: "Take the next of three steps to a new authority and new credentials",
	last: func(r provision.Rotation) int { return r.Authority }, take: provision.RotateAuthority, endorses: true,
	effects: [...]string{
		"The nodes trust a new authority beside the old.",
		"The nodes and " + provision.OperatorFile + " get credentials from the new authority. Named operators need `ndncache add-operator` again.",
		"The nodes stop trusting the old authority and all that it issued.",
	},
	files: [...]string{provision.CAFile, provision.CredentialFile, provision.CAFile},
}}

type rotateResult struct {
	Step  int    `json:"step"`
	Steps int    `json:"steps"`
	File  string `json:"file"` // in each node's folder
}

func rotateCommand() *cobra.Command {
	var members []*cobra.Command
	for _, r := range rotations {
		var flags folderFlags
		cmd := &cobra.Command{
			Use: r.use + " --dir DIR", Short: r.short, Args: cobra.NoArgs,
			RunE: func(cmd *cobra.Command, _ []string) error { return r.next(cmd, &flags) },
		}
		flags.add(cmd, "go on although some nodes are silent or have not taken the last step")
		cobra.CheckErr(cmd.MarkFlagRequired("dir"))
		members = append(members, guarded(cmd))
	}
	return group("rotate", "Replace the gossip key or the authority, with no outage", members...)
}

func (r rotation) next(cmd *cobra.Command, flags *folderFlags) error {
	record, err := provision.Load(flags.dir)
	if err != nil {
		return err
	}
	last := min(max(r.last(record.Rotation), 0), provision.StepUse)
	agent, cluster, err := flags.connect(cmd, record)
	if err == nil {
		defer agent.Close()
		err = errors.Join(operator.RequireUpgraded(cluster), admin.CheckLoaded(flags.dir, record, cluster))
	}
	if err != nil && !flags.force {
		return err
	}
	if err := confirm(cmd, func() ([]string, error) { return r.effects[last : last+1], nil }); err != nil {
		return err
	}
	if r.endorses && last == provision.StepUse {
		if err := admin.Endorse(cmd.Context(), agent, flags.force); err != nil {
			return err
		}
	}
	step, err := r.take(flags.dir)
	if err != nil {
		return err
	}
	result := rotateResult{step, provision.StepDrop, r.files[step-1]}
	return emit(cmd, result, func(w io.Writer) {
		fmt.Fprintf(w, "Step %d of %d. %s\n", step, result.Steps, r.effects[step-1])
		fmt.Fprintf(w, "Copy %s from each node's folder to its host, and reload the agent (SIGHUP).\n", result.File)
		if step < result.Steps {
			fmt.Fprintln(w, "Then run this again.")
		}
	})
}
