package provision

import (
	"slices"
	"strings"
	"testing"
)

const hostsTable = "Our hosts\nOwner;IP address;Agent port;Node\nThe lab;192.0.2.1;7001.0;a\n;;;\nThe city;192.0.2.2;;B\n"

func TestHostsTables(t *testing.T) {
	for text, want := range map[string][]string{
		hostsTable: {"192.0.2.1:7001 6363", "192.0.2.2:6464 6363"},
		"node,host\na,192.0.2.1,7000,7001\nb,192.0.2.2\n":  {"192.0.2.1:7001 7000", "192.0.2.2:6464 6363"},
		"a,node,host\n1,a,192.0.2.1\n2,b,192.0.2.2\n":      {"192.0.2.1:6464 6363", "192.0.2.2:6464 6363"},
		"# node host\na 192.0.2.1\n192.0.2.2 b\nc,box # x": {"192.0.2.1:6464 6363", "192.0.2.2:6464 6363"},
	} {
		c, err := readHosts(t, text)
		if err == nil {
			_, err = c.complete()
		}
		if err != nil || !slices.Equal(addresses(c), want) {
			t.Errorf("%q: got %q, %v", text, addresses(c), err)
		}
	}
	_, err := readHosts(t, strings.Repeat("a,", 1<<20))
	wantError(t, err, "hosts:1: the line is over the limit")
}

func FuzzReadHosts(f *testing.F) {
	f.Add(hostsTable)
	f.Add("a box.example.org 7000 6464 # first\n2001:db8::2 b.example.org b\n")
	f.Fuzz(func(t *testing.T, text string) {
		c, err := readHosts(t, text)
		if err == nil && slices.ContainsFunc(c.Nodes, func(n Node) bool { return !isIP(n.Host) && !isHostName(n.Host) }) {
			t.Errorf("%+v", c.Nodes)
		}
	})
}
