package deploytest

import (
	"strings"
	"testing"
)

const needMininet = `/usr/bin/python3 -c "import mininet.net, yaml"`

func TestMininet(t *testing.T) {
	s := newShell(t, needRoot, needMininet)
	s.install()
	s.logOnFailure("tail -n 12 emulated/*/node.log")
	checkShift(t, s.run(manual(t, "Mininet")[0]), statusRow, "island")

	output, err := s.try(`ndncache init grid:1x2 --budget 1MiB --prefix /a --subnet 10.0.0.0/24 --out pair
		printf '%s false\n' "$(basename "$(dirname "$(ls pair/*/agent.yaml | sed -n 1p)")")" | deploy/mininet/run.py pair`)
	if err == nil || !strings.Contains(output, "line 1 failed") {
		t.Errorf("a line that fails gives %v:\n%s", err, output)
	}
	// A forwarder that stops in order removes its socket.
	if left := s.run("find . -type s"); left != "" {
		t.Errorf("not stopped: %s", left)
	}
}

func TestMiniNDN(t *testing.T) {
	s := newShell(t, needRoot, needMininet, `/usr/bin/python3 -c "import minindn.helpers.ndn_routing_helper"`, "command -v nfd", "command -v infoconv")
	s.install()
	s.logOnFailure("tail -n 12 work/*/log/ndncache.log")
	checkShift(t, s.run(manual(t, "Mini-NDN")[0]), exampleRow, "west")
}
