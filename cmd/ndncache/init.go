package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/topology"
	"github.com/ndncache/ndncache/internal/ops/provision"
)

type provisionedNode struct {
	Name  string `json:"name"`
	Dir   string `json:"dir"`
	Agent string `json:"agent"`
	Face  string `json:"face"`
}

func provisioned(dir string, n provision.Node) provisionedNode {
	return provisionedNode{n.Name, filepath.Join(dir, n.Name), n.AgentAddress(), n.FaceURI()}
}

type initResult struct {
	Cluster     string            `json:"cluster"`
	BudgetBytes int64             `json:"budget_bytes"`
	Nodes       []provisionedNode `json:"nodes"`
}

// clusterFlags turn a topology into a cluster.
type clusterFlags struct {
	settings         provision.Cluster
	store            storeFlags
	hosts, cost      string
	routes, prefixes []string
	signed           bool
	draw             uint64
}

func (f *clusterFlags) add(cmd *cobra.Command) {
	flags, c := cmd.Flags(), &f.settings
	flags.Var(&c.Budget, "budget", "what all nodes together may hold, such as 10GiB")
	flags.StringArrayVar(&f.prefixes, "prefix", nil, "a `NAME` to cache; NAME/NODE is routed to each node; may be repeated")
	flags.DurationVar(&c.ReclaimAfter, "reclaim-after", 0, "make credit a lease of this length, so that a dead node's comes back (default: never)")
	flags.BoolVar(&f.signed, "signed-changes", false, "refuse changes that no operator has signed, which shuts out programs that make them by gRPC")
	flags.StringArrayVar(&f.routes, "route", nil, "also route and cache `PREFIX=NODE`, produced at that node; may be repeated")
	flags.StringVar(&c.Name, "cluster", provision.DefaultName, "the cluster's `name`")
	flags.StringVar(&f.hosts, "hosts", "", "take addresses from this `FILE`: lines of NODE HOST, a table with those headings, or as in /etc/hosts")
	flags.StringVar(&c.Host, "host", "", "put every node on this `HOST`, with distinct ports")
	flags.StringVar(&c.Subnet, "subnet", "", "number the nodes in this `CIDR`, from its second address")
	flags.StringVar(&c.Socket, "socket", provision.DefaultSocket, "the `PATH` of each forwarder's Unix socket, such as /run/nfd/nfd.sock")
	flags.DurationVar(&c.Round, "round", 0, "the length of the game's round (default: the agent's)")
	flags.IntVar(&c.ValidDays, "valid-days", provision.DefaultValidDays, "how long each credential lasts")
	flags.StringVar(&f.cost, "cost", "", "`source` of link costs: unit, delay, metric or random (default: what the file routes by)")
	flags.Uint64Var(&f.draw, "draw", 1, "seed for a generated network")
	f.store.add(cmd)
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("budget"), cmd.MarkFlagRequired("prefix")))
}

func (f *clusterFlags) load(cmd *cobra.Command, arg string) (*provision.Cluster, error) {
	c := f.settings
	c.Prefix, c.MorePrefixes, c.SignedChanges = f.prefixes[0], f.prefixes[1:], f.signed
	if f.hosts != "" && c.Host+c.Subnet != "" {
		return nil, errors.New("--hosts gives every node's address: leave out --host and --subnet")
	}
	for _, route := range f.routes {
		i := strings.LastIndexByte(route, '=')
		if i < 0 {
			return nil, fmt.Errorf("--route %s names no origin: write PREFIX=NODE", words.Quote(route))
		}
		c.Routes = append(c.Routes, provision.Route{Prefix: route[:i], Origin: route[i+1:]})
	}
	g, err := topology.Load(arg, f.draw)
	if err != nil {
		return nil, err
	}
	printNotices(cmd, g.Notices)
	network, err := provision.FromGraph(g, topology.CostSource(f.cost), f.draw)
	if err != nil {
		return nil, err
	}
	c.Nodes, c.Links = network.Nodes, network.Links
	if c.Store, err = f.store.get(cmd); err != nil || f.hosts == "" {
		return &c, err
	}
	notices, err := c.ReadHosts(f.hosts)
	printNotices(cmd, notices)
	return &c, err
}

type storeFlags struct {
	dir    string
	memory units.Size
}

func (f *storeFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.dir, "store-dir", "", "keep content on disk in this `PATH`, relative to the node's folder")
	cmd.Flags().Var(&f.memory, "store-memory", "how much of a disk store is also kept in memory (default: the agent's)")
}

func (f *storeFlags) get(cmd *cobra.Command) (*provision.Store, error) {
	switch sized := cmd.Flags().Changed("store-memory"); {
	case f.dir == "" && sized:
		return nil, errors.New("--store-memory is for a disk store: give --store-dir too")
	case f.dir == "":
		return nil, nil
	case sized:
		return &provision.Store{Dir: f.dir, Memory: &f.memory}, nil
	}
	return &provision.Store{Dir: f.dir}, nil
}

func folderFlag(cmd *cobra.Command, dir *string, name, usage string) {
	cmd.Flags().StringVar(dir, name, "", usage)
	cobra.CheckErr(cmd.MarkFlagRequired(name))
}

func initCommand() *cobra.Command {
	var flags clusterFlags
	var dir string
	cmd := &cobra.Command{
		Use:   "init TOPOLOGY --budget SIZE --prefix NAME --out DIR",
		Short: "Write each node's configuration and keys, ready to copy",
		Long: `Write a folder for each node, with its agent's and forwarder's configuration, its
routes and its keys. TOPOLOGY is any file or generator that "ndncache topology" takes.
Nodes reach one another by their names, unless --hosts, --host or --subnet is given.`,
		Example: "  ndncache init network.conf --budget 10GiB --prefix /video --out cluster",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if dir == "" {
				return errors.New("--out is empty: name a folder")
			}
			c, err := flags.load(cmd, args[0])
			if err != nil {
				return err
			}
			notices, err := provision.Create(dir, c)
			if err != nil {
				return err
			}
			printNotices(cmd, notices)
			r := initResult{Cluster: c.Name, BudgetBytes: int64(c.Budget)}
			for _, n := range c.Nodes {
				r.Nodes = append(r.Nodes, provisioned(dir, n))
			}
			return emit(cmd, r, func(w io.Writer) { r.print(w, dir) })
		},
	}
	flags.add(cmd)
	folderFlag(cmd, &dir, "out", "the `DIR` to write, which must not hold a cluster yet")
	return cmd
}

const startHelp = `  ndncache forwarder --config forwarder.yaml
  ndncache agent --config agent.yaml
`

func (r initResult) print(w io.Writer, dir string) {
	const shown = 20
	fmt.Fprintf(w, "Wrote %s with a budget of %s.\n\nFOLDER\tAGENT\tFORWARDER\n", words.Count(len(r.Nodes), "node"), units.FormatSize(r.BudgetBytes))
	for _, n := range r.Nodes[:min(len(r.Nodes), shown)] {
		fmt.Fprintf(w, "%s\t%s\t%s\n", n.Dir, n.Agent, n.Face)
	}
	if len(r.Nodes) > shown {
		fmt.Fprintf(w, "and %d more, listed in %s\n", len(r.Nodes)-shown, filepath.Join(dir, provision.RecordFile))
	}
	fmt.Fprint(w, "\nCopy each folder to its host, and run both of these in it:\n"+startHelp)
	fmt.Fprintf(w, "Keep the rest of %s to yourself: %s admits new nodes, and %s changes the budget.\n", dir, provision.AuthorityFile, provision.OperatorFile)
}

type addNodeResult struct {
	provisionedNode
	Agents     []string `json:"restart_agents"`
	Forwarders []string `json:"restart_forwarders"`
}

func addNodeCommand() *cobra.Command {
	var (
		dir        string
		node       provision.Node
		neighbours []string
		capacity   units.Size
		store      storeFlags
	)
	cmd := &cobra.Command{
		Use:     "add-node NODE --link NEIGHBOUR[=COST] --dir DIR",
		Short:   "Write a new node's files, and add it to the others'",
		Example: "  ndncache add-node lyon --link paris=4 --link geneva=2 --dir cluster",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			node.Name = args[0]
			if cmd.Flags().Changed("capacity") {
				node.Capacity = &capacity
			}
			if node.Store, err = store.get(cmd); err != nil {
				return err
			}
			links, err := parseLinks(node.Name, neighbours)
			if err != nil {
				return err
			}
			added, err := provision.Add(dir, node, links)
			if err != nil {
				return err
			}
			printNotices(cmd, added.Notices)
			r := addNodeResult{provisioned(dir, added.Node), append([]string{}, added.Agents...), append([]string{}, added.Forwarders...)}
			return emit(cmd, r, func(w io.Writer) {
				fmt.Fprintf(w, "Added %s at %s.\nCopy %s to its host, and run both of these in it:\n%s", r.Name, r.Agent, r.Dir, startHelp)
				printReloads(w, r.Agents, r.Forwarders)
			})
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&neighbours, "link", nil, "a `NEIGHBOUR[=COST]`, at a cost of 1 unless it is given; may be repeated")
	flags.StringVar(&node.Host, "host", "", "the node's `HOST` name or IP address (default: as init would choose)")
	flags.IntVar(&node.ForwarderPort, "forwarder-port", 0, "the forwarder's port (default: the first unused from 6363)")
	flags.IntVar(&node.AgentPort, "agent-port", 0, "the agent's port (default: the first unused from 6464)")
	flags.Var(&capacity, "capacity", "the most that this node may hold (default: what its host has room for)")
	store.add(cmd)
	cobra.CheckErr(cmd.MarkFlagRequired("link"))
	folderFlag(cmd, &dir, "dir", "the `DIR` that init wrote")
	return cmd
}

func parseLinks(node string, neighbours []string) (links []provision.Link, err error) {
	for _, text := range neighbours {
		neighbour, cost, priced := strings.Cut(text, "=")
		link := provision.Link{A: node, B: neighbour, Cost: 1}
		if priced {
			if link.Cost, err = strconv.ParseFloat(cost, 64); err != nil {
				return nil, fmt.Errorf("--link %s: the cost is not a number: write one such as core=2.5", words.Quote(text))
			}
		}
		links = append(links, link)
	}
	return links, nil
}

type reissueResult struct {
	Files []string  `json:"files"`
	Until time.Time `json:"valid_until"`
}

func reissueCommand() *cobra.Command {
	var dir string
	var operator, all bool
	var days int
	cmd := &cobra.Command{
		Use:   "reissue [NODE...] [--operator] [--all] --dir DIR",
		Short: "Replace the credentials of nodes or of the operator",
		RunE: func(cmd *cobra.Command, names []string) error {
			if all && len(names) > 0 || !all && !operator && len(names) == 0 {
				return errors.New("say whose credentials to replace: either name nodes or give --operator, or give --all")
			}
			if all {
				c, err := provision.Load(dir)
				if err != nil {
					return err
				}
				for _, n := range c.Nodes {
					names = append(names, n.Name)
				}
			}
			var holders []pki.Identity
			for _, name := range names {
				holders = append(holders, pki.Identity{Role: pki.Node, Name: name})
			}
			if all || operator {
				holders = append(holders, provision.Operator)
			}
			files, until, err := provision.Reissue(dir, holders, days)
			if err != nil {
				return err
			}
			return emit(cmd, reissueResult{files, until.UTC().Truncate(time.Second)}, func(w io.Writer) {
				fmt.Fprintf(w, "Valid until %s:\n  %s\n", until.Format(time.DateOnly), strings.Join(files, "\n  "))
				if len(names) > 0 {
					fmt.Fprintf(w, "Copy each %s to its node, and reload that node's agent (SIGHUP).\n", provision.CredentialFile)
				}
				fmt.Fprintf(w, "The old credentials stay valid until they expire. To bar one, give `ndncache revoke` its file in %s.\n", filepath.Join(dir, provision.ReplacedDir))
			})
		},
	}
	cmd.Flags().BoolVar(&operator, "operator", false, "replace the operator's credential")
	cmd.Flags().BoolVar(&all, "all", false, "replace every node's credential and the operator's")
	cmd.Flags().IntVar(&days, "valid-days", 0, "how long the credentials last (default: as given to init)")
	folderFlag(cmd, &dir, "dir", "the `DIR` that init wrote")
	return cmd
}

func addOperatorCommand() *cobra.Command {
	var dir string
	var days int
	cmd := &cobra.Command{
		Use: "add-operator NAME --dir DIR", Short: "Give a person a credential of their own, whose name the audit log shows", Args: oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			files, until, err := provision.Reissue(dir, []pki.Identity{{Role: pki.Operator, Name: args[0]}}, days)
			if err != nil {
				return err
			}
			return emit(cmd, reissueResult{files, until.UTC().Truncate(time.Second)}, func(w io.Writer) {
				fmt.Fprintf(w, "Wrote %s, valid until %s. Give it with --operator or $%s.\n", files[0], until.Format(time.DateOnly), operatorVariable)
			})
		},
	}
	cmd.Flags().IntVar(&days, "valid-days", 0, "how long the credential lasts (default: as given to init)")
	folderFlag(cmd, &dir, "dir", "the `DIR` that init wrote")
	return cmd
}
