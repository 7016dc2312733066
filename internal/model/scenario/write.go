package scenario

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Write writes the scenario as JSON, an entry a line, which Load reads back
// with the same indexes. A trace is written as its mean rates only.
func (s *Scenario) Write(to io.Writer) error {
	w := bufio.NewWriter(to) // keeps its first error for Flush
	node := make([]string, len(s.Nodes))
	for v, n := range s.Nodes {
		node[v] = quote(n.Name)
	}
	demand := func(d Demand) {
		fmt.Fprintf(w, `"node": %s, "item": %s, "rate": %v`, node[d.Node], quote(s.Items[d.Item].Name), d.Rate)
	}
	fmt.Fprintf(w, "{\n \"version\": %d,\n \"name\": %s,\n \"budget\": %d", formatVersion, quote(s.Name), s.Budget)
	if s.Seed != 0 {
		fmt.Fprintf(w, ",\n \"seed\": %d", s.Seed)
	}
	if s.Drift.Share > 0 {
		fmt.Fprintf(w, ",\n \"drift\": {\"every\": \"%v\", \"share\": %v}", s.Drift.Every, s.Drift.Share)
	}
	writeList(w, "nodes", s.Nodes, func(n Node) {
		fmt.Fprintf(w, `"name": %s`, quote(n.Name))
		if n.Capacity != Unlimited {
			fmt.Fprintf(w, `, "capacity": %d`, n.Capacity)
		}
		if n.Place != nil {
			fmt.Fprintf(w, `, "latitude": %v, "longitude": %v`, n.Place.Latitude, n.Place.Longitude)
		}
	})
	writeList(w, "links", s.Links, func(link Link) {
		fmt.Fprintf(w, `"a": %s, "b": %s, "cost": %v`, node[link.A], node[link.B], link.Cost)
		if link.Delay != 0 {
			fmt.Fprintf(w, `, "delay": "%v"`, link.Delay)
		}
	})
	writeList(w, "items", s.Items, func(item Item) {
		fmt.Fprintf(w, `"name": %s, "origin": %s, "size": %d`, quote(item.Name), node[item.Origin], item.Size)
		if item.Segments > 0 {
			fmt.Fprintf(w, `, "segments": %d`, item.Segments)
		}
		if item.Freshness > 0 {
			fmt.Fprintf(w, `, "freshness": "%v"`, item.Freshness)
		}
		if item.Republish > 0 {
			fmt.Fprintf(w, `, "republish": "%v"`, item.Republish)
		}
	})
	writeList(w, "demand", s.Demand, demand)
	if len(s.Tenants) > 0 {
		writeList(w, "tenants", s.Tenants, func(t tenancy.Tenant) {
			fmt.Fprintf(w, `"name": %s, "prefix": %s, "lease": %d`, quote(t.Name), quote(ndn.Name(t.Prefix).String()), t.Lease)
			if t.Reactive != tenancy.ByTraffic {
				fmt.Fprintf(w, `, "reactive": %v`, t.Reactive)
			}
		})
	}
	if len(s.Events) > 0 {
		writeList(w, "events", s.Events, func(e Event) {
			fmt.Fprintf(w, `"at": "%v"`, e.At)
			switch e.Kind {
			case ReplaceDemand:
				writeList(w, "demand", e.Demand, demand)
			case Reshuffle:
				fmt.Fprintf(w, `, "reshuffle": %v`, e.Share)
			case ScaleDemand:
				fmt.Fprintf(w, `, "scale": %v`, e.Factor)
			case SetBudget:
				fmt.Fprintf(w, `, "budget": %d`, e.Budget)
			case Fail:
				fmt.Fprintf(w, `, "fail": %s`, node[e.Node])
			case Recover:
				fmt.Fprintf(w, `, "recover": %s`, node[e.Node])
			}
		})
	}
	fmt.Fprint(w, "\n}\n")
	return w.Flush()
}

func writeList[T any](w io.Writer, name string, entries []T, fields func(T)) {
	fmt.Fprintf(w, ",\n %q: [", name)
	separator := ""
	for _, entry := range entries {
		fmt.Fprint(w, separator, "\n  {")
		fields(entry)
		fmt.Fprint(w, "}")
		separator = ","
	}
	fmt.Fprint(w, "\n ]")
}

func quote(text string) string {
	quoted, _ := json.Marshal(text) // a string always encodes
	return string(quoted)
}
