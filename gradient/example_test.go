package gradient_test

import (
	"fmt"
	"log"

	"github.com/ndncache/ndncache/gradient"
)

// Two edges reach the origin through a hub. An item in great demand settles at the edge
// that asks for it, one that both want a little at the hub, and a rare one nowhere.
func Example() {
	const popular, shared, rare, size, price = 1, 2, 3, 1000, 8

	names := []string{"east", "west", "hub"}
	routes := map[string]gradient.Route{"east": {Next: "hub", Cost: 1}, "west": {Next: "hub", Cost: 1}, "hub": {Cost: 5}}
	nodes := map[string]*gradient.Node{}
	for _, name := range names {
		node, err := gradient.New(gradient.Config{Name: name, Route: func(uint64) gradient.Route { return routes[name] }})
		check(err)
		nodes[name] = node
	}

	for range 200 {
		for range 20 {
			check(nodes["east"].Request(popular, size))
		}
		for range 2 {
			check(nodes["east"].Request(shared, size))
			check(nodes["west"].Request(shared, size))
		}
		check(nodes["west"].Request(rare, size))

		queue := append(nodes["east"].Messages(), nodes["west"].Messages()...)
		for ; len(queue) > 0; queue = queue[1:] {
			to := nodes[queue[0].To]
			check(to.Receive(queue[0]))
			queue = append(queue, to.Messages()...)
		}

		for _, name := range names {
			_, err := nodes[name].Round(price)
			check(err)
		}
	}

	for _, name := range names {
		for _, item := range []uint64{popular, shared, rare} {
			if nodes[name].Estimate(item).Claimed {
				fmt.Println(name, "holds item", item)
			}
		}
	}
	// Output:
	// east holds item 1
	// hub holds item 2
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
