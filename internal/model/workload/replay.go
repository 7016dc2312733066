package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/topology"
	"github.com/ndncache/ndncache/internal/model/trace"
)

const (
	// A trace is paced to last leastSpan, or up to mostSpan if it has more than
	// comfortableRate requests for each second of that.
	leastSpan       = 150 * time.Second
	mostSpan        = 600 * time.Second
	comfortableRate = 10_000

	// Clients decide where requests enter if the first clientProbe requests
	// come from clientsPerEntry clients for each entry node.
	clientProbe     = 100_000
	clientsPerEntry = 4

	// maxReplayed is the most requests, as each of a row's count is replayed by itself.
	maxReplayed int64 = 10_000_000_000
)

// replay is a scenario.Replay that reads its files again for each stream.
type replay struct {
	files    []trace.File
	path     string // of the first
	reading  trace.Options
	draw     uint64
	entries  []int
	byClient bool
	nodes    map[uint64]int   // by the hash of their names, if the trace names nodes
	index    map[uint64]int32 // items by key
	requests int64
	duration time.Duration

	clock        bool
	start, speed float64 // the trace's first time, and nanoseconds for each of its seconds
}

// newReplay settles the trace's files, and where their requests enter.
func newReplay(s *scenario.Scenario, g *topology.Graph, o Options, entries []int) (*replay, error) {
	files, err := o.traceFiles()
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		if file.IsPipe() {
			return nil, fmt.Errorf("%s: a trace is read more than once, so it cannot be a pipe: save it to a file, compressed if you like", file.Path)
		}
		if file.Node != "" && o.Entries != "" {
			return nil, errors.New("--entries and --trace NODE=FILE both say where requests enter: leave out one")
		}
	}
	p := &replay{files: files, path: files[0].Path, reading: o.Reading, draw: o.Draw, entries: entries, clock: o.TraceClock}
	p.reading.NoLocal = o.TraceNames
	if o.Entries == "" {
		p.nodes = nodesByName(s, g)
		if err := placeFiles(s, p.nodes, files); err != nil {
			return nil, err
		}
	}
	return p, p.probeClients()
}

// firstPass gathers a trace's items and mean rates.
type firstPass struct {
	*replay
	ctx       context.Context
	items     *traceItems
	counts    map[[2]int32]float64 // by node and item
	latest    float64              // seconds after the first request
	strangers int64                // requests that name no node
	late      int64                // requests whose time steps far back
}

func (f *firstPass) visit(record trace.Record, item int) error {
	const requestsPerCheck = 1 << 20
	if item == len(f.items.s.Items) {
		f.items.add(record)
	}
	if _, named := f.node(record); !named {
		f.strangers += record.Count
	}
	first := f.requests == 0
	if f.requests+record.Count > maxReplayed {
		return fmt.Errorf("%s: the trace is over the limit of %d requests to replay: use --sample", f.path, maxReplayed)
	}
	for range record.Count {
		f.counts[[2]int32{int32(f.entry(record, f.requests)), int32(item)}]++
		f.requests++
		if f.requests%requestsPerCheck == 0 && f.ctx.Err() != nil {
			return f.ctx.Err()
		}
	}
	if len(f.counts) > scenario.MaxDemand {
		return fmt.Errorf("%s: the trace is over the limit of %d pairs of a node and an object: use --sample, or fewer --entries", f.path, scenario.MaxDemand)
	}
	if !f.clock {
		return nil
	}
	seconds, err := f.items.reader.Time()
	if first {
		f.start = seconds
	}
	f.latest = max(f.latest, seconds-f.start)
	if seconds-f.start < f.latest-time.Hour.Seconds() {
		f.late += record.Count
	}
	return err
}

// addTrace makes a first pass over the trace for its items and mean rates.
func addTrace(ctx context.Context, s *scenario.Scenario, g *topology.Graph, o Options) error {
	entries, origins, err := chooseRoles(s, g, o, defaultEntries)
	if err != nil {
		return err
	}
	p, err := newReplay(s, g, o, entries)
	if err != nil {
		return err
	}
	reader, err := trace.OpenFiles(p.files, p.reading)
	if err != nil {
		return err
	}
	defer func() { _ = reader.Close() }() // nothing was written
	pass := firstPass{replay: p, ctx: ctx, items: newTraceItems(s, g, o, reader, origins), counts: map[[2]int32]float64{}}
	found, err := trace.Scan(ctx, reader, pass.visit)
	if err != nil {
		return err
	}
	if err := p.pace(o, pass.latest); err != nil {
		return err
	}
	s.Notices = append(s.Notices, found.Notices...)
	if pass.late > 0 {
		noticef(s, "the time steps back by over an hour for %s, and counts as the latest so far: sort the trace by time", words.Count(pass.late, "request"))
	}
	setSizes(s, found, reader.Sized(), o.ItemSize)
	p.index = found.Index
	s.Trace, s.Duration, s.Demand, s.Drift = p, p.duration, listDemand(pass.counts, p.duration.Seconds()), scenario.Drift{}
	s.Events = slices.DeleteFunc(s.Events, func(e scenario.Event) bool { return e.Kind == scenario.Reshuffle || e.Kind == scenario.ScaleDemand })
	s.Name += " with " + textio.NameOf(p.path)

	pacing := map[bool]string{false: "paced evenly", true: "spaced as recorded"}[p.clock]
	spread := map[bool]string{false: "each at a random entry node", true: "each client at one entry node"}[p.byClient]
	if p.nodes != nil {
		spread, entries = "each at the node that it names", entryNodes(s)
		if pass.strangers > 0 {
			noticef(s, "the client of %s is no node of the network: each such client enters at a node chosen at random", words.Count(pass.strangers, "request"))
		}
	}
	noticef(s, "replaying %s for %s, %s over %v, %s", words.Count(p.requests, "request"), words.Count(len(s.Items), "object"), pacing, p.duration, spread)
	if pass.items.named > 0 {
		origins = originNodes(s)
		noticef(s, "the trace names the origin of %s", words.Count(pass.items.named, "object"))
	}
	noticef(s, "%s", describe(g, o, entries, origins))
	if sample := o.Reading.Sample; sample > 0 && sample < 1 && o.Budget.bytes > 0 {
		noticef(s, "the budget applies to the sample, so it stands for %.3g times as much on the whole trace", 1/sample)
	}
	return nil
}

func setSizes(s *scenario.Scenario, found *trace.Catalogue, sized bool, override int64) {
	if !sized && override == 0 {
		override = smallItem
		noticef(s, "the trace gives no sizes: every object counts as %d bytes; set that with --item-size", override)
	}
	empty := 0
	for i, size := range found.Sizes {
		size = cmp.Or(override, size)
		if size == 0 {
			empty++
		}
		s.Items[i].Size = max(size, 1)
	}
	if empty > 0 {
		noticef(s, "counted 1 byte each for %s of size 0", words.Count(empty, "object"))
	}
}

// probeClients settles what the first requests' clients say about where they
// enter. It keeps p.nodes only if most of them are nodes.
func (p *replay) probeClients() error {
	reader, err := trace.OpenFiles(p.files, p.reading)
	if err != nil {
		return err
	}
	clients, enough, lead := map[uint64]bool{}, clientsPerEntry*len(p.entries), 0
	for range clientProbe {
		record, ok := reader.Next()
		if !ok || sender(record) == 0 || len(clients) >= enough+len(p.nodes) {
			break
		}
		clients[sender(record)] = true
		if _, named := p.node(record); named {
			lead++
		} else {
			lead--
		}
	}
	p.byClient = lead > 0 || len(clients) >= enough
	if lead <= 0 && !slices.ContainsFunc(p.files, func(file trace.File) bool { return file.Node != "" }) {
		p.nodes = nil
	}
	return errors.Join(reader.Err(), reader.Close())
}

// pace settles the duration, which is whole seconds unless the options give it.
// recorded is the seconds from the trace's first request to its latest.
func (p *replay) pace(o Options, recorded float64) error {
	seconds := min(max(float64(p.requests)/comfortableRate, leastSpan.Seconds()), mostSpan.Seconds())
	switch {
	case o.TraceSpan > 0:
		seconds = o.TraceSpan.Seconds()
	case o.Rate > 0:
		seconds = max(float64(p.requests)/o.Rate, 1)
	case p.clock:
		seconds = recorded + 1
	}
	if !(seconds <= scenario.MaxTime.Seconds()) {
		return fmt.Errorf("%s: the replay would last over the limit of a year: shorten it with --trace-span", p.path)
	}
	p.duration, p.speed = cmp.Or(o.TraceSpan, time.Duration(seconds)*time.Second), float64(time.Second)
	if o.TraceSpan > 0 || o.Rate > 0 {
		p.speed = float64(p.duration) / cmp.Or(recorded, 1)
	}
	return nil
}

// sender is a request's client, or failing that the place where it entered.
func sender(record trace.Record) uint64 { return cmp.Or(record.Client, record.Node) }

// node finds the node that a request names, as its node or as its client.
func (p *replay) node(record trace.Record) (v int, named bool) {
	v, named = p.nodes[record.Node]
	if named {
		return v, true
	}
	v, named = p.nodes[record.Client]
	return v, named
}

// entry is the node at which the trace's nth request enters.
func (p *replay) entry(record trace.Record, n int64) int {
	if v, named := p.node(record); named {
		return v
	}
	by := uint64(n)
	if p.byClient {
		by = sender(record)
	}
	return p.entries[choose(by, p.draw, len(p.entries))]
}

// choose maps a value to one of n choices, evenly, with SplitMix64's mixer.
func choose(value, seed uint64, n int) int {
	x := value*0x9e3779b97f4a7c15 + (seed+1)*0xd1342543de82ef95
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	choice, _ := bits.Mul64(x^x>>31, uint64(n))
	return int(choice)
}

// Requests implements scenario.Replay.
func (p *replay) Requests() (scenario.Stream, error) {
	reader, err := trace.OpenFiles(p.files, p.reading)
	if err != nil {
		return nil, err
	}
	return &replayStream{replay: p, reader: reader}, nil
}

type replayStream struct {
	*replay
	reader *trace.Reader
	record trace.Record // its count is of the requests that are still to come
	sent   int64
	at     time.Duration
	err    error
}

// Next stops where the first pass did, so a log that is still growing replays alike.
func (r *replayStream) Next() (scenario.Request, bool) {
	if r.err != nil || r.sent == r.requests {
		return scenario.Request{}, false
	}
	ok := true
	if r.record.Count == 0 {
		r.record, ok = r.reader.Next()
	}
	r.record.Count--
	item, known := r.index[r.record.Key]
	if !ok || !known {
		r.err = fmt.Errorf("%s: the trace changed while it was in use: run on a copy", r.path)
		return scenario.Request{}, false
	}
	at := float64(r.sent) * float64(r.duration) / float64(r.requests)
	if r.clock {
		var seconds float64
		seconds, r.err = r.reader.Time()
		if r.err != nil {
			return scenario.Request{}, false
		}
		at = max(seconds-r.start, 0) * r.speed
	}
	r.at = min(max(r.at, time.Duration(at)), r.duration-1) // a log's clock may step back
	node := r.entry(r.record, r.sent)
	r.sent++
	return scenario.Request{At: r.at, Node: node, Item: int(item)}, true
}

func (r *replayStream) Err() error {
	if r.err == nil {
		return nil
	}
	return cmp.Or(r.reader.Err(), r.err)
}

func (r *replayStream) Close() error { return r.reader.Close() }
