package main

import (
	"bytes"
	"errors"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/ndn"
)

func TestSmoke(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it needs /proc")
	}
	var out bytes.Buffer
	args := "-repeats 1 -time 20ms -round 200ms -nodes 4 -object 2 -variants stock,embedded hop-1k,large,control idle scale"
	if err := run(t.Context(), strings.Fields(args), &out); err != nil {
		t.Fatalf("%v\n%s", err, &out)
	}
	for _, want := range []string{
		`hop-1k +\| stock +\| +[1-9]\d* \| +1.00 .* (99|100)% \| +- \|`,
		`hop-1k +\| embedded +\| +[1-9].* - \| +[1-9]\d*\.\d \| +(99|100)% \|`,
		`embedded +\| disk +\| +\d+\.\d\d \| +\d+\.\d\d \|`,
		`= \d+\.\d+% of the Data bytes`, `watchdog \d+\.\d+% of a core`, `scale: 4 nodes`, `\d\.\d+ of the bound`,
	} {
		if !regexp.MustCompile(want).Match(out.Bytes()) {
			t.Errorf("no %s in\n%s", want, &out)
		}
	}
}

func TestLoadChecksEveryByte(t *testing.T) {
	s, err := newSeries("c", 1000, false)
	if err != nil {
		t.Fatal(err)
	}
	asked := request{origin: 2, item: 7}
	l := &load{series: map[int]*series{2: s}, flights: map[request]flight{asked: {}}}
	packet := bytes.Clone(s.packet(asked.item))
	if interest, _ := ndn.ParseInterest(s.appendInterest(nil, asked.item)); len(packet) != 1000 || !bytes.Contains(packet, interest.Name) {
		t.Fatalf("%s is answered by %d bytes: %x", interest.Name, len(packet), packet)
	}
	for i := range packet {
		packet[i]++
		if err := l.take(0, packet, time.Now()); !errors.Is(err, errCorrupt) {
			t.Fatalf("a change of byte %d gave %v", i, err)
		}
		packet[i]--
	}
	if err := l.take(0, packet, time.Now()); err != nil || len(l.tally.latencies) != 1 {
		t.Errorf("the true packet gave %v and %d answers", err, len(l.tally.latencies))
	}
}

func TestUnknownCaseIsRefused(t *testing.T) {
	if err := run(t.Context(), []string{"miss", "mis"}, nil); err == nil || !strings.Contains(err.Error(), `no case "mis"`) {
		t.Error(err)
	}
}
