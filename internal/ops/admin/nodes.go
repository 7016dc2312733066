package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/ops/provision"
	pb "github.com/ndncache/ndncache/proto"
)

// FirstToAnswer tries the agents of some configuration files in turn, and returns the
// first that is not silent, with the cluster's status.
func FirstToAnswer(ctx context.Context, files []string, credential string) (*operator.Client, *pb.ClusterStatus, error) {
	var first error
	for _, file := range files {
		agent, err := operator.Connect(file, credential)
		if err != nil {
			first = cmp.Or(first, err)
			continue
		}
		cluster, err := agent.Status(ctx, &pb.StatusRequest{})
		if err == nil {
			return agent, cluster, nil
		}
		agent.Close()
		if _, silent := errors.AsType[*operator.Silent](err); !silent {
			return nil, nil, err
		}
		first = cmp.Or(first, err)
	}
	return nil, nil, fmt.Errorf("the cluster cannot be asked: %w", first)
}

// Drain has a node hand over its credit, or with resume take credit again.
func Drain(ctx context.Context, agent *operator.Client, cluster *pb.ClusterStatus, name string, resume bool) (*pb.ClusterStatus, error) {
	node, err := agent.To(cluster, name)
	if err != nil {
		return nil, fmt.Errorf("drain %s: %w", name, err)
	}
	defer node.Close()
	return node.Drain(ctx, &pb.DrainRequest{Resume: resume})
}

// CheckRemoval returns the record in a cluster's folder, and a node's name as that spells
// it. Without force, it refuses a node whose removal would split the network.
func CheckRemoval(dir, name string, force bool) (*provision.Cluster, string, error) {
	record, err := provision.Load(dir)
	if err != nil {
		return nil, "", err
	}
	splits, err := record.Splits(name)
	if err != nil {
		return nil, "", err
	}
	if splits && !force {
		return nil, "", fmt.Errorf("some nodes are joined only through %s: link them another way first, or give --force", name)
	}
	node, err := record.Find(name)
	return record, node.Name, err
}

// RemovalEffect says what DrainAndRetire would do, and the change of the folder if one is named.
func RemovalEffect(cluster *pb.ClusterStatus, name, dir string) (effect []string, err error) {
	if n, _ := NodeIn(cluster, name); n.GetAlive() {
		effect = []string{DrainEffect(n), barred(name)}
	} else if effect, err = RetireEffect(cluster, name, false); err != nil {
		return nil, err
	}
	if dir != "" {
		effect = append(effect, "The other nodes' files in "+dir+" route around it.")
	}
	return effect, nil
}

// DrainAndRetire drains a node if it is running, and has another retire it. With force,
// it goes on if the drain fails.
func DrainAndRetire(ctx context.Context, agent *operator.Client, cluster *pb.ClusterStatus, name string, force bool) error {
	node, err := NodeIn(cluster, name)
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
		if _, err := Drain(ctx, agent, cluster, name, false); err != nil && !force {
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
	_, err = heir.RetireNode(ctx, name, force || node.GetAlive()) // once drained, it holds nothing
	return err
}
