package main

import (
	"cmp"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/ops/admin"
	"github.com/ndncache/ndncache/internal/ops/provision"
	pb "github.com/ndncache/ndncache/proto"
)

// folderFlags are those of a command that changes both a cluster's folder and the running cluster.
type folderFlags struct {
	dir, config, credential string
	force                   bool
}

func (f *folderFlags) add(cmd *cobra.Command, force string) {
	flags := cmd.Flags()
	flags.StringVar(&f.dir, "dir", "", "the `DIR` that init wrote")
	flags.StringVar(&f.config, "config", "", "the configuration `FILE` of the agent to ask (default: the first in DIR that answers)")
	flags.StringVar(&f.credential, "operator", os.Getenv(operatorVariable), "an operator's credential `FILE` (default: DIR/"+provision.OperatorFile+")")
	flags.BoolVar(&f.force, "force", false, force)
}

// connect finds an agent that answers, and gives the cluster's status.
func (f *folderFlags) connect(cmd *cobra.Command, c *provision.Cluster) (*operator.Client, *pb.ClusterStatus, error) {
	files, credential := []string{f.config}, f.credential
	if c != nil {
		credential = cmp.Or(credential, filepath.Join(f.dir, provision.OperatorFile))
	}
	if f.config == "" && c == nil {
		files[0] = defaultConfig(provision.AgentFile, configVariable)
	} else if f.config == "" {
		files = nil
		for _, n := range c.Nodes {
			files = append(files, filepath.Join(f.dir, n.Name, provision.AgentFile))
		}
	}
	return admin.FirstToAnswer(cmd.Context(), files, credential)
}
