package observe

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/csv"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"
	"strconv"
	"sync"
	"time"

	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

// RecordOptions say what to record.
type RecordOptions struct {
	Period time.Duration
	Sample float64 // the share of the items; zero for all
	// Hash replaces each name by a digest under a key that is then thrown away.
	Hash bool
}

// Trace is the requests that entered a cluster, in order of time.
type Trace struct {
	Requests int64 `json:"requests"`
	Objects  int   `json:"objects"`
	Bytes    int64 `json:"bytes"`

	Notices []string `json:"-"`

	nodes []string
	items []recordedItem
	rows  []row
}

type recordedItem struct {
	name    string // an ndn.Name, until finish writes it as text
	origin  string
	size    int64
	packets uint32 // a bit for each place that was served anywhere
}

type row struct {
	at         int64 // Unix nanoseconds
	node, item int32
}

// collector turns the packets that the nodes list into requests for whole items.
type collector struct {
	mu sync.Mutex
	Trace
	index   map[string]int32
	owed    map[[2]int32]int // by node and item: packets still to come of its last request
	leftOut uint64
}

var errFull = fmt.Errorf("the recording has reached the limit of %d requests", scenario.MaxRecorded)

// Record lists the requests that enter at every node. All of them must answer at
// the start. If ctx ends or a node fails later, the trace has what came until then.
func Record(ctx context.Context, agent *operator.Client, o RecordOptions) (*Trace, error) {
	cluster, err := wholeCluster(ctx, agent)
	if err != nil {
		return nil, err
	}
	c := &collector{index: map[string]int32{}, owed: map[[2]int32]int{}}
	for _, node := range cluster.GetNodes() {
		c.nodes = append(c.nodes, node.GetName())
	}
	ctx, cancel := context.WithTimeout(ctx, o.Period+time.Minute)
	defer cancel()
	routes := newBuilder(0)
	var failure error
	for _, outcome := range operator.Each(agent, cluster, func(name string, node pb.OperatorClient) ([]*pb.RouteStatus, error) {
		return c.listen(ctx, int32(slices.Index(c.nodes, name)), node, o)
	}) {
		routes.addNode(outcome.Node.GetName(), &pb.Observation{Routes: outcome.Answer})
		if outcome.Err != nil {
			failure = fmt.Errorf("record at %s: %s", outcome.Node.GetName(), status.Convert(outcome.Err).Message())
			c.Notices = append(c.Notices, failure.Error()+"; its later requests are missing")
		}
	}
	if len(c.rows) == 0 {
		return nil, cmp.Or(failure, fmt.Errorf("no request entered in %v: record for longer, or while there is traffic", o.Period))
	}
	if c.leftOut > 0 {
		c.Notices = append(c.Notices, fmt.Sprintf("left out %s that came too fast: use --sample", words.Count(int64(c.leftOut), "packet")))
	}
	c.finish(routes, o.Hash)
	return &c.Trace, nil
}

func (c *collector) listen(ctx context.Context, v int32, node pb.OperatorClient, o RecordOptions) (routes []*pb.RouteStatus, err error) {
	stream, err := node.Record(ctx, &pb.RecordRequest{Nanos: int64(o.Period), Sample: o.Sample})
	for err == nil {
		var part *pb.Recording
		if part, err = stream.Recv(); err == nil {
			routes = append(routes, part.GetRoutes()...)
			err = c.add(v, part)
		}
	}
	if errors.Is(err, io.EOF) || errors.Is(ctx.Err(), context.Canceled) {
		err = nil
	}
	return routes, err
}

// add counts a request as it begins, and takes as many packets as its item has to be part of it.
func (c *collector) add(node int32, part *pb.Recording) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.leftOut += part.GetLeftOut()
	for _, p := range part.GetPackets() {
		if len(c.rows) == scenario.MaxRecorded {
			return errFull
		}
		i, known := c.index[string(p.GetItem())]
		if !known {
			i = int32(len(c.items))
			c.items = append(c.items, recordedItem{name: string(p.GetItem())})
			c.index[c.items[i].name] = i
		}
		item, bit, at := &c.items[i], uint32(1)<<(p.GetPlace()%32), [2]int32{node, i}
		if item.packets&bit == 0 {
			item.packets |= bit
			item.size += int64(p.GetSizeBytes())
			if known { // the first request is still showing how long the item is
				continue
			}
		}
		owed := c.owed[at]
		if owed == 0 {
			c.rows = append(c.rows, row{p.GetUnixNanos(), node, i})
			owed = bits.OnesCount32(item.packets)
		}
		c.owed[at] = owed - 1
		if owed == 1 {
			delete(c.owed, at)
		}
	}
	return nil
}

// finish sorts the rows, and gives each item its origin and the name to write.
func (c *collector) finish(routes *builder, hash bool) {
	const digestBytes = 12
	slices.SortStableFunc(c.rows, func(a, b row) int { return cmp.Compare(a.at, b.at) })
	for _, r := range c.rows {
		item := &c.items[r.item]
		c.Bytes += item.size
		if item.origin != "" || !ndn.Name(item.name).Valid() {
			continue
		}
		if origin, _, routed := routes.walk(int(r.node), ndn.Name(item.name)); routed && origin < len(c.nodes) {
			item.origin = c.nodes[origin]
		}
	}
	digest := hmac.New(sha256.New, []byte(rand.Text()))
	for i := range c.items {
		item := &c.items[i]
		if hash || !ndn.Name(item.name).Valid() {
			digest.Reset()
			digest.Write([]byte(item.name))
			item.name = "/" + hex.EncodeToString(digest.Sum(nil)[:digestBytes])
		} else {
			item.name = ndn.Name(item.name).String()
		}
	}
	c.Requests, c.Objects = int64(len(c.rows)), len(c.items)
}

// Write writes the trace as CSV. An item's origin is empty if it lies outside the cluster.
func (t *Trace) Write(to io.Writer) error {
	w := csv.NewWriter(to) // keeps its first error for Error
	_ = w.Write([]string{"time", "node", "item", "size", "origin"})
	for _, r := range t.rows {
		item := &t.items[r.item]
		seconds := fmt.Sprintf("%d.%06d", r.at/int64(time.Second), r.at%int64(time.Second)/int64(time.Microsecond))
		_ = w.Write([]string{seconds, t.nodes[r.node], item.name, strconv.FormatInt(item.size, 10), item.origin})
	}
	w.Flush()
	return w.Error()
}
