package provision

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func addresses(c *Cluster) (all []string) {
	for _, n := range c.Nodes {
		all = append(all, fmt.Sprint(n.AgentAddress(), " ", n.ForwarderPort))
	}
	return all
}

func TestPlacement(t *testing.T) {
	for _, test := range []struct {
		host, subnet string
		want         []string
		listen       string // of the first forwarder
	}{
		{"", "", []string{"New-York-2:6464 6363", "new-york:6464 6363", "node-7:6464 6363"}, "tcp://0.0.0.0:6363"},
		{"localhost", "", []string{"127.0.0.1:6464 6363", "127.0.0.1:6465 6364", "127.0.0.1:6466 6365"}, "tcp://127.0.0.1:6363"},
		{"", "192.0.2.9/24", []string{"192.0.2.2:6464 6363", "192.0.2.3:6464 6363", "192.0.2.4:6464 6363"}, "tcp://192.0.2.2:6363"},
		{"", "2001:db8::/64", []string{"[2001:db8::2]:6464 6363", "[2001:db8::3]:6464 6363", "[2001:db8::4]:6464 6363"}, "tcp://[2001:db8::2]:6363"},
	} {
		c := chain("New_York", "new-york", "7")
		c.Host, c.Subnet = test.host, test.subnet
		dir := create(t, c)
		if got, listen := addresses(c), forwarderOf(dir, "New_York").Listen; !slices.Equal(got, test.want) || listen[0] != test.listen {
			t.Errorf("%+v: got %q and %q", test, got, listen)
		}
		must(Add(dir, Node{Name: "8"}, []Link{{"8", "7", 1}}))
		checkRoutes(t, dir)
	}
}

func TestManyNodesOnOneHostGetDistinctPorts(t *testing.T) {
	c := fromTopology("grid:15x15", "", 1)
	c.Host = "box"
	must(c.complete())
	ports := map[int]bool{}
	for _, n := range c.Nodes {
		ports[n.AgentPort], ports[n.ForwarderPort] = true, true
	}
	if len(ports) != 2*len(c.Nodes) {
		t.Errorf("%d nodes have %d ports", len(c.Nodes), len(ports))
	}
}

func readHosts(t *testing.T, text string) (*Cluster, error) {
	c, path := chain("a", "b"), filepath.Join(t.TempDir(), "hosts")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	_, err := c.ReadHosts(path)
	return c, err
}

func TestHostsFiles(t *testing.T) {
	plain := []string{"192.0.2.1:6464 6363", "192.0.2.2:6464 6363"}
	for text, want := range map[string][]string{
		"a 192.0.2.1 # first\n\nb\t192.0.2.2":                           plain,
		"\ufeffNode;Host\r\n\"A\";\"192.0.2.1\";;\r\nB;192.0.2.2;;\r\n": plain,
		"127.0.0.1 localhost\n192.0.2.2 b.example.org b\n192.0.2.1 a\n": plain,
		"a box.example.org 7000 6464\nb box.example.org\n":              {"box.example.org:6464 7000", "box.example.org:6465 6363"},
	} {
		c, err := readHosts(t, text)
		if err == nil {
			_, err = c.complete()
		}
		if err != nil || !slices.Equal(addresses(c), want) {
			t.Errorf("%q: got %q, %v", text, addresses(c), err)
		}
	}
	for text, want := range map[string]string{
		"a x\nbb y":          "1 of the 2 nodes, and not b",
		"a x\nb y\na z":      "hosts:3: a is also on line 1",
		"a x 1\nb y":         "hosts:1: a: write NODE HOST",
		"a x\nb y 1 70000":   `hosts:2: b: "70000" is not a port`,
		"a 192.0.2.300\nb y": "is not a host",
	} {
		_, err := readHosts(t, text)
		wantError(t, err, want)
	}
}
