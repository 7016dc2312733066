package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/ops/admin"
	"github.com/ndncache/ndncache/internal/ops/provision"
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
		if record, name, err = admin.CheckRemoval(flags.dir, name, flags.force); err != nil {
			return err
		}
	}
	agent, cluster, err := flags.connect(cmd, record)
	if err != nil {
		return err
	}
	defer agent.Close()
	if err := confirm(cmd, func() ([]string, error) { return admin.RemovalEffect(cluster, name, flags.dir) }); err != nil {
		return err
	}
	if !slices.Contains(cluster.GetRetired(), name) {
		if err := admin.DrainAndRetire(cmd.Context(), agent, cluster, name, flags.force); err != nil {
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
