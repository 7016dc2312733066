package admin

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ops/provision"
	pb "github.com/ndncache/ndncache/proto"
)

// Endorse has the orders in force signed under the new authority, which a node that
// joins later could otherwise not check. agent is nil if none answers.
func Endorse(ctx context.Context, agent *operator.Client, force bool) error {
	if agent == nil {
		return errors.New("this step signs the cluster's orders again, so it needs an agent that answers: start one")
	}
	change, err := agent.Begin(ctx)
	if err != nil {
		return err
	}
	if err := change.Endorse(); err != nil {
		return err
	}
	cluster, err := change.Submit(ctx)
	if len(cluster.GetBehind()) > 0 && !force {
		return fmt.Errorf("the orders are signed again, but have not reached %s: run this again once they answer", strings.Join(cluster.GetBehind(), ", "))
	}
	return err
}

// CheckLoaded fails unless every node runs with the keys that its folder has now.
func CheckLoaded(dir string, record *provision.Cluster, cluster *pb.ClusterStatus) error {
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
		n, _ := NodeIn(cluster, node.Name) // one that is missing has no keys
		if !slices.Equal(n.GetGossipKeys(), want.Gossip) || !slices.Equal(n.GetAuthorities(), want.Authorities) || n.GetIssuer() != want.Issuer {
			lagging = append(lagging, node.Name)
		}
	}
	if len(lagging) > 0 {
		return fmt.Errorf("these nodes are silent, or do not run with the keys in %s: %s; copy their files and reload them, or give --force", dir, strings.Join(lagging, ", "))
	}
	return nil
}
