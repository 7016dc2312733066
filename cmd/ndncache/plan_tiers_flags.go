package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/trace"
	"github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/video/tiers"
)

type tiersFlags struct {
	items      int
	zipf       float64
	itemSize   units.Size
	trace      string
	moreTraces []string
	reading    trace.Options

	budget  workload.Budget
	target  float64
	network tiers.Network

	out              string
	scenarioItemSize units.Size

	simulate  bool
	streaming tiers.Streaming
	durations []time.Duration
	needs     map[string]string // the flag that another is of no use without
}

// commaList is a flag of values with commas between them.
type commaList[T any] struct {
	into    *[]T
	parse   func(string) (T, error)
	example string
	text    string
}

func (l *commaList[T]) Set(text string) error {
	l.text, *l.into = text, nil
	for field := range strings.SplitSeq(text, ",") {
		value, err := l.parse(strings.TrimSpace(field))
		if err != nil {
			return fmt.Errorf("%s cannot be read: write a list such as %s", words.Quote(field), l.example)
		}
		*l.into = append(*l.into, value)
	}
	return nil
}

func (l *commaList[T]) String() string { return l.text }
func (l *commaList[T]) Type() string   { return "list" }

func parseHops(text string) (float64, error) { return strconv.ParseFloat(strings.TrimSpace(text), 64) }

func parseAccess(text string) (a tiers.Access, err error) {
	caches, hops, given := strings.Cut(text, ":")
	if a.Caches, err = strconv.Atoi(strings.TrimSpace(caches)); err == nil && given {
		a.Hops = new(float64)
		*a.Hops, err = parseHops(hops)
	}
	return a, err
}

func parseBitrate(text string) (b tiers.Bitrate, err error) {
	rate, weight, given := strings.Cut(text, ":")
	b.Weight = 1
	if b.Rate, err = units.ParseRate(rate); err == nil && given {
		b.Weight, err = strconv.ParseFloat(strings.TrimSpace(weight), 64)
	}
	return b, err
}

func (f *tiersFlags) add(cmd *cobra.Command) {
	flags, n, s := cmd.Flags(), &f.network, &f.streaming
	flags.SortFlags = false
	f.needs = map[string]string{}
	// since marks the flags that were defined since its last call as needing another.
	since := func(needed string) {
		flags.VisitAll(func(flag *pflag.Flag) {
			if _, marked := f.needs[flag.Name]; !marked {
				f.needs[flag.Name] = needed
			}
		})
	}
	flags.IntVar(&f.items, "items", 0, "number of items in the catalogue")
	flags.Float64Var(&f.zipf, "zipf", 0.8, "Zipf exponent of their popularity")
	flags.Var(&f.itemSize, "item-size", "mean size of an item, such as 6GB (with a trace, default: each object's own)")
	flags.Var(&f.budget, "budget", "storage in all caches together: a size, or a percentage of the catalogue")
	flags.Float64Var(&f.target, "target-hops", 0, "in place of --budget: find the least that brings the mean down to these `hops`")
	flags.Var(&commaList[tiers.Access]{into: &n.Access, parse: parseAccess, example: "32 or 32,16:1.5"}, "access",
		"`number` of access caches, or several to choose from, each with optional :HOPS, such as 32,16:1.5")
	flags.Var(&commaList[float64]{into: &n.Hops, parse: parseHops, example: "1,4.5,8"}, "hops",
		"mean `hops` from a user to the access caches, each further tier and the origin, such as 1,4.5,8")
	flags.Var(&commaList[int]{into: &n.Upper, parse: strconv.Atoi, example: "4,1"}, "upper-caches",
		"`numbers` of caches in each tier after access, such as 4,1 (default: one metro cache)")
	const bitrates = "3Mbit/s:2,6Mbit/s:1,12Mbit/s:1"
	flags.Var(&commaList[tiers.Bitrate]{into: &s.Bitrates, parse: parseBitrate, example: bitrates, text: bitrates}, "bitrates",
		"`rates` that sessions ask for, each with an optional :WEIGHT")
	flags.String("html", "", "write a self-contained report to this `file`")
	flags.StringVar(&f.out, "out", "", "write a scenario for sim, optimum, testbed and init to this `file`")
	flags.Var(&traceFiles{&f.trace, &f.moreTraces}, "trace", "in place of --items and --zipf: measure popularity from the requests in this `file`; may be repeated")
	flags.BoolVar(&f.simulate, "simulate", false, "also stream sessions chunk by chunk over metro rings")
	since("")

	flags.Var(&f.scenarioItemSize, "scenario-item-size", fmt.Sprintf("scale the scenario to this mean item (default: the real one, up to %d bytes)", tiers.PacketSize))
	since("out")
	addTraceFlags(cmd, &f.reading)
	since("trace")

	flags.Float64Var(&s.Arrivals, "arrivals", s.Arrivals, "`sessions` that start each second, in all")
	flags.IntVar(&s.Sessions, "sessions", s.Sessions, "sessions to measure, once the network has filled")
	flags.IntVar(&s.Rings, "rings", 0, "rings of access sites (default: one for every 8 sites)")
	capacity := func(rate *units.Rate, name, link string) {
		flags.Var(rate, name, "capacity of "+link)
		flags.Lookup(name).DefValue = strings.ReplaceAll(rate.Readable(), " ", "")
	}
	capacity(&s.User, "user-capacity", "the link from a site to its users")
	capacity(&s.Ring, "ring-capacity", "a link of an access ring, each way")
	capacity(&s.Core, "core-capacity", "a link of the core ring, each way")
	capacity(&s.Origin, "origin-capacity", "the link from the origin")
	flags.DurationVar(&s.Chunk, "chunk", s.Chunk, "playing time of a chunk")
	f.durations = []time.Duration{s.Shortest, s.Longest}
	flags.Var(&commaList[time.Duration]{into: &f.durations, parse: time.ParseDuration, example: "20m,140m", text: "20m,140m"}, "duration",
		"`shortest,longest` length of a session")
	flags.Float64Var(&s.Exponent, "duration-exponent", s.Exponent, "how steeply long sessions grow rare, as a power law; 0 is uniform")
	flags.Uint64Var(&s.Seed, "seed", s.Seed, "seed for the sessions")
	since("simulate")
}

// settle checks the flags, before any long work.
func (f *tiersFlags) settle(flags *pflag.FlagSet) (err error) {
	for _, name := range []string{"item-size", "scenario-item-size", "rings", "trace"} {
		if flag := flags.Lookup(name); flag.Changed && flag.Value.String() == flag.DefValue {
			return fmt.Errorf("--%s cannot be %q: give another value", name, flag.Value)
		}
	}
	flags.Visit(func(flag *pflag.Flag) {
		if needed := flags.Lookup(f.needs[flag.Name]); needed != nil && (!needed.Changed || needed.Value.String() == "false") {
			err = fmt.Errorf("--%s does nothing without --%s: add that, or leave this out", flag.Name, needed.Name)
		}
	})
	switch given := flags.Changed; {
	case err != nil:
		return err
	case given("trace") && (given("items") || given("zipf")):
		return errors.New("--items and --zipf make up popularity, and --trace measures it: leave out one or the other")
	case !given("trace") && (!given("items") || !given("item-size")):
		return errors.New("describe the catalogue: give --items and --item-size, such as --items 20000 --item-size 6GB, or --trace FILE")
	case given("budget") == given("target-hops"):
		return errors.New("give either --budget, such as 120TB, or --target-hops to find the least budget")
	case !given("access") || !given("hops"):
		return errors.New("describe the network: give --access and --hops, such as --access 32 --hops 1,4.5,8")
	case len(f.durations) > 2:
		return errors.New("--duration takes the shortest and the longest session: write it as 20m,140m")
	}
	f.streaming.Shortest, f.streaming.Longest = f.durations[0], f.durations[len(f.durations)-1]
	if err := f.network.Check(); err != nil {
		return err
	}
	if !f.simulate {
		return f.streaming.CheckBitrates()
	}
	return f.streaming.Check()
}
