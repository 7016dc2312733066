package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ops/provision"
	pb "github.com/ndncache/ndncache/proto"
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
		err = errors.Join(operator.RequireUpgraded(cluster), checkLoaded(flags.dir, record, cluster))
	}
	if err != nil && !flags.force {
		return err
	}
	if err := confirm(cmd, func() ([]string, error) { return r.effects[last : last+1], nil }); err != nil {
		return err
	}
	if r.endorses && last == provision.StepUse {
		if err := endorse(cmd, agent, flags.force); err != nil {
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

// endorse has the orders in force signed under the new authority, which a node that
// joins later could otherwise not check. agent is nil if none answers.
func endorse(cmd *cobra.Command, agent *operator.Client, force bool) error {
	if agent == nil {
		return errors.New("this step signs the cluster's orders again, so it needs an agent that answers: start one")
	}
	change, err := agent.Begin(cmd.Context())
	if err != nil {
		return err
	}
	if err := change.Endorse(); err != nil {
		return err
	}
	cluster, err := change.Submit(cmd.Context())
	if len(cluster.GetBehind()) > 0 && !force {
		return fmt.Errorf("the orders are signed again, but have not reached %s: run this again once they answer", strings.Join(cluster.GetBehind(), ", "))
	}
	return err
}

// checkLoaded fails unless every node runs with the keys that its folder has now.
func checkLoaded(dir string, record *provision.Cluster, cluster *pb.ClusterStatus) error {
	var lagging []string
	for _, node := range record.Nodes {
		if slices.Contains(cluster.GetRetired(), node.Name) {
			continue
		}
		c, err := config.LoadAgent(filepath.Join(dir, node.Name, provision.AgentFile))
		if err != nil {
			return err
		}
		want, err := pki.DescribeKeys(c)
		if err != nil {
			return err
		}
		n, _ := nodeIn(cluster, node.Name) // one that is missing has no keys
		if !slices.Equal(n.GetGossipKeys(), want.Gossip) || !slices.Equal(n.GetAuthorities(), want.Authorities) || n.GetIssuer() != want.Issuer {
			lagging = append(lagging, node.Name)
		}
	}
	if len(lagging) > 0 {
		return fmt.Errorf("these nodes are silent, or do not run with the keys in %s: %s; copy their files and reload them, or give --force", dir, strings.Join(lagging, ", "))
	}
	return nil
}
