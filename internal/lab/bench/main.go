package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/ndncache/ndncache/harness"
)

// bench is one run's settings.
type bench struct {
	out      io.Writer
	binary   string
	variants []variant
	repeats  int
	window   int
	// unit is how long one measurement of throughput takes. Other times are
	// multiples of it.
	unit   time.Duration
	round  time.Duration // the agents'
	nodes  int           // of the scale case
	object int           // the megabytes of the large case

	headed bool     // the throughput table has its heading
	notes  []string // for the end
}

type benchCase struct {
	name string
	run  func(*bench, context.Context) error
}

func cases() (all []benchCase) {
	for _, w := range workloads() {
		all = append(all, benchCase{w.name, func(b *bench, ctx context.Context) error { return b.throughput(ctx, w) }})
	}
	return append(all, benchCase{"large", (*bench).large}, benchCase{"control", (*bench).control}, benchCase{"idle", (*bench).idle}, benchCase{"scale", (*bench).scale})
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer) error {
	b, flags := &bench{out: out}, flag.NewFlagSet("bench [flags] [CASE...]", flag.ExitOnError)
	flags.StringVar(&b.binary, "binary", "", "the ndncache to measure; by default it is built")
	flags.IntVar(&b.repeats, "repeats", 3, "measurements of each variant")
	flags.IntVar(&b.window, "window", 64, "Interests in flight, for each consumer")
	flags.DurationVar(&b.unit, "time", time.Second, "one measurement of throughput; the other cases take multiples of it")
	flags.DurationVar(&b.round, "round", time.Second, "the agents' round")
	flags.IntVar(&b.nodes, "nodes", 50, "of the scale case")
	flags.IntVar(&b.object, "object", 512, "megabytes of the large case")
	usual := "stock,sidecar,plaintext,embedded"
	if _, err := exec.LookPath("nfd"); err == nil {
		usual += ",nfd,nfd-agent"
	}
	only := flags.String("variants", usual, "those whose throughput is measured; ratios are to the first with the same forwarder")
	_ = flags.Parse(args) // it exits on an error
	if b.repeats < 1 || b.object < 1 || b.window < 1 || b.window > maxWindow || b.unit <= 0 || b.round <= 0 {
		return fmt.Errorf("-repeats, -object, -time and -round must be positive, and -window from 1 to %d", maxWindow)
	}
	for name := range strings.SplitSeq(*only, ",") {
		if !slices.Contains(variants, variant(name)) {
			return fmt.Errorf("there is no variant %q: choose from %v", name, variants)
		}
		b.variants = append(b.variants, variant(name))
	}
	chosen, err := choose(cases(), strings.Fields(strings.ReplaceAll(strings.Join(flags.Args(), " "), ",", " ")))
	if err != nil {
		return err
	}
	if runtime.GOOS != "linux" {
		return fmt.Errorf("CPU time is read from /proc, which %s lacks: run it on Linux", runtime.GOOS)
	}
	if b.binary == "" {
		dir, err := os.MkdirTemp("", "bench")
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(dir) }()
		if b.binary, err = harness.Build(ctx, dir); err != nil {
			return err
		}
	}
	for _, c := range chosen {
		if err := c.run(b, ctx); err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
	}
	if len(b.notes) > 0 {
		fmt.Fprintf(out, "\n%s\n", strings.Join(b.notes, "\n"))
	}
	return nil
}

// choose keeps the cases that a word names, whole or by a part: miss-1k, miss or 1k.
func choose(all []benchCase, words []string) ([]benchCase, error) {
	named := func(c benchCase, word string) bool {
		return c.name == word || slices.Contains(strings.Split(c.name, "-"), word)
	}
	for _, word := range words {
		if !slices.ContainsFunc(all, func(c benchCase) bool { return named(c, word) }) {
			var names []string
			for _, c := range all {
				names = append(names, c.name)
			}
			return nil, fmt.Errorf("there is no case %q: choose from %s, and put flags first", word, strings.Join(names, ", "))
		}
	}
	return slices.DeleteFunc(all, func(c benchCase) bool {
		return len(words) > 0 && !slices.ContainsFunc(words, func(word string) bool { return named(c, word) })
	}), nil
}
