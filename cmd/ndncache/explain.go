package main

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	pb "github.com/ndncache/ndncache/proto"
)

type explanation struct {
	Name   string            `json:"name"`
	Nodes  []verdict         `json:"nodes"`
	Missed []operator.Missed `json:"missed"`
}

type verdict struct {
	Node   string          `json:"node"`
	Held   bool            `json:"held"`
	Reason string          `json:"reason"`
	Price  float64         `json:"price"`
	Item   json.RawMessage `json:"item"`
	stored int64
}

func explainCommand() *cobra.Command {
	return calling(&cobra.Command{
		Use: "explain NAME", Short: "Say who holds an item, and why or why not", Args: cobra.ExactArgs(1),
	}, func(cmd *cobra.Command, agent *operator.Client, args []string) error {
		cluster, err := clusterFor(cmd, agent, args[0])
		if err != nil {
			return err
		}
		outcomes := operator.Each(agent, cluster, func(_ string, node pb.OperatorClient) (*pb.ItemStatus, error) {
			return node.Explain(cmd.Context(), &pb.ExplainRequest{Name: args[0]})
		})
		result := explanation{Name: args[0], Nodes: []verdict{}, Missed: operator.MissedIn(outcomes)}
		for _, o := range outcomes {
			if o.Err == nil {
				stored := o.Answer.GetStoredBytes()
				result.Nodes = append(result.Nodes, verdict{
					o.Node.GetName(), stored > 0, operator.Why(o.Node, o.Answer), o.Node.GetPrice(), operator.JSON(o.Answer), stored,
				})
			}
		}
		return emit(cmd, result, func(w io.Writer) {
			fmt.Fprintln(w, "NODE\tHOLDS\tWHY")
			for _, v := range result.Nodes {
				holds := "-"
				if v.Held {
					holds = units.FormatSize(v.stored)
				}
				fmt.Fprintf(w, "%s\t%s\t%s\n", words.Printable(v.Node), holds, words.Printable(v.Reason))
			}
			printMissed(w, result.Missed)
		})
	})
}
