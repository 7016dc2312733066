package consensus_test

import (
	"fmt"
	"log"

	"github.com/ndncache/ndncache/consensus"
)

// host is a node's driver. Its disk and its network are in memory.
type host struct {
	node   *consensus.Node
	limit  int64
	disk   []byte
	inbox  [][]byte
	others map[string]*host
}

func (h *host) SetLimit(bytes int64) error {
	h.limit = bytes // a real host evicts here
	return nil
}

func (h *host) Save(state []byte) error {
	h.disk = state
	return nil
}

func (h *host) Send(to string, message []byte) {
	h.others[to].inbox = append(h.others[to].inbox, message)
}

// Three nodes share 900 bytes, and the credit follows what they want.
func Example() {
	names := []string{"a", "b", "c"}
	hosts := map[string]*host{}
	for _, name := range names {
		node, err := consensus.New(consensus.Config{Name: name, Founders: names, Budget: 900}, nil)
		check(err)
		hosts[name] = &host{node: node, others: hosts}
	}

	for _, wants := range []map[string]int64{{"a": 600, "b": 200, "c": 100}, {"c": 900}} {
		for range 100 {
			for _, name := range names {
				h := hosts[name]
				for _, message := range h.inbox {
					check(h.node.Receive(message))
				}
				h.inbox = nil
				check(h.node.Tick(wants[name], h))
			}
		}
		fmt.Println(hosts["a"].limit, hosts["b"].limit, hosts["c"].limit)
	}
	// Output:
	// 600 200 100
	// 0 0 900
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
