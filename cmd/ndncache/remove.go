package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/ops/provision"
	pb "github.com/ndncache/ndncache/proto"
)

type removeNodeResult struct {
	Name       string   `json:"name"`
	Agents     []string `json:"reload_agents"`
	Forwarders []string `json:"reload_forwarders"`
}

func removeNodeCommand() *cobra.Command {
	var flags folderFlags
	cmd := &cobra.Command{
		Use: "remove-node NODE --dir DIR", Short: "Drain a node, retire it, and take it out of the others' files", Args: oneArgument,
		Long: `Drain a node if it is running, and retire it, which stops its agent. With --dir, also take
it out of the other nodes' files and route around it. If a step fails, run it again.`,
		RunE: func(cmd *cobra.Command, args []string) error { return removeNode(cmd, &flags, args[0]) },
	}
	flags.add(cmd, "go on although the node cannot be drained, or the network falls into pieces")
	return guarded(cmd)
}

func removeNode(cmd *cobra.Command, flags *folderFlags, name string) (err error) {
	var record *provision.Cluster
	if flags.dir != "" {
		if record, name, err = checkRemoval(flags, name); err != nil {
			return err
		}
	}
	agent, cluster, err := flags.connect(cmd, record)
	if err != nil {
		return err
	}
	defer agent.Close()
	if err := confirm(cmd, func() ([]string, error) { return removalEffect(cluster, name, flags.dir) }); err != nil {
		return err
	}
	if !slices.Contains(cluster.GetRetired(), name) {
		if err := drainAndRetire(cmd, agent, cluster, name, flags.force); err != nil {
			return err
		}
	}
	var removed provision.Removal
	if record != nil {
		if removed, err = provision.Remove(flags.dir, name); err != nil {
			return fmt.Errorf("%s is retired, but the files are as they were: %w", name, err)
		}
	}
	printNotices(cmd, removed.Notices)
	r := removeNodeResult{name, append([]string{}, removed.Agents...), append([]string{}, removed.Forwarders...)}
	return emit(cmd, r, func(w io.Writer) {
		fmt.Fprintf(w, "Retired %s. Its forwarder runs on until you stop it.\n", name)
		printReloads(w, r.Agents, r.Forwarders)
	})
}

func printReloads(w io.Writer, agents, forwarders []string) {
	if len(agents) > 0 {
		fmt.Fprintf(w, "Then copy %s and reload the agent (SIGHUP) at: %s\n", provision.AgentFile, strings.Join(agents, " "))
	}
	if len(forwarders) > 0 {
		fmt.Fprintf(w, "Then copy %s and reload the forwarder (SIGHUP) at: %s\n", provision.ForwarderFile, strings.Join(forwarders, " "))
	}
}

// checkRemoval returns the cluster's record, and the node's name as that spells it.
func checkRemoval(flags *folderFlags, name string) (*provision.Cluster, string, error) {
	record, err := provision.Load(flags.dir)
	if err != nil {
		return nil, "", err
	}
	splits, err := record.Splits(name)
	if err != nil {
		return nil, "", err
	}
	if splits && !flags.force {
		return nil, "", fmt.Errorf("some nodes are joined only through %s: link them another way first, or give --force", name)
	}
	node, err := record.Find(name)
	return record, node.Name, err
}

func removalEffect(cluster *pb.ClusterStatus, name, dir string) (effect []string, err error) {
	if n, _ := nodeIn(cluster, name); n.GetAlive() {
		effect = []string{drainEffect(n), barred(name)}
	} else if effect, err = retireEffect(cluster, name, false); err != nil {
		return nil, err
	}
	if dir != "" {
		effect = append(effect, "The other nodes' files in "+dir+" route around it.")
	}
	return effect, nil
}

func drainAndRetire(cmd *cobra.Command, agent *operator.Client, cluster *pb.ClusterStatus, name string, force bool) error {
	node, err := nodeIn(cluster, name)
	if err != nil {
		return err
	}
	other := slices.IndexFunc(cluster.GetNodes(), func(n *pb.NodeStatus) bool { return n.GetAlive() && n != node })
	if other < 0 {
		return errors.New("no other node answers, so none can take the credit: start one")
	}
	if node.GetAlive() {
		if err := operator.RequireUpgraded(cluster); err != nil {
			return fmt.Errorf("%w; until then, drain the node, stop it and run this again", err)
		}
		if _, err := drain(cmd, agent, cluster, name, false); err != nil && !force {
			return err
		}
	}
	heir := agent
	if agent.Node == name {
		if heir, err = agent.To(cluster, cluster.GetNodes()[other].GetName()); err != nil {
			return err
		}
		defer heir.Close()
	}
	_, err = heir.RetireNode(cmd.Context(), name, force || node.GetAlive()) // once drained, it holds nothing
	return err
}
