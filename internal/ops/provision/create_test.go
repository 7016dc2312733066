package provision

import (
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/model/topology"
	"github.com/ndncache/ndncache/internal/test/fixtures"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// tempDir is short enough for the sockets' paths.
func tempDir(t *testing.T) string {
	dir := must(os.MkdirTemp("", "init"))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// chain is a cluster whose nodes are linked in a row, at a cost of 1.
func chain(names ...string) *Cluster {
	c := &Cluster{Budget: 1 << 20, Prefix: "/p"}
	for v, name := range names {
		c.Nodes = append(c.Nodes, Node{Name: name})
		if v > 0 {
			c.Links = append(c.Links, Link{names[v-1], name, 1})
		}
	}
	return c
}

func create(t *testing.T, c *Cluster) string {
	t.Helper()
	dir := tempDir(t)
	if _, err := Create(dir, c); err != nil {
		t.Fatal(err)
	}
	return dir
}

func contents(dir string) map[string]string {
	files := map[string]string{}
	_ = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
		text, _ := os.ReadFile(path) // a folder has none
		files[path] = string(text)
		return nil
	})
	return files
}

func agentOf(dir, node string) *config.Agent {
	return must(config.LoadAgent(filepath.Join(dir, node, AgentFile)))
}

func forwarderOf(dir, node string) *config.Forwarder {
	return must(config.LoadForwarder(filepath.Join(dir, node, ForwarderFile)))
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

// checkRoutes follows the routes in the files from every node to every other,
// and compares their costs with those from Floyd and Warshall's method.
func checkRoutes(t *testing.T, dir string) {
	t.Helper()
	c := must(Load(dir))
	index, best := c.index(), make([][]float64, len(c.Nodes))
	for v := range best {
		best[v] = slices.Repeat([]float64{math.Inf(1)}, len(best))
		best[v][v] = 0
	}
	for _, l := range c.Links {
		best[index[l.A]][index[l.B]], best[index[l.B]][index[l.A]] = l.Cost, l.Cost
	}
	for k := range best {
		for i := range best {
			for j := range best {
				best[i][j] = min(best[i][j], best[i][k]+best[k][j])
			}
		}
	}
	hops := map[[2]string]config.Neighbour{}
	for _, n := range c.Nodes {
		agent := agentOf(dir, n.Name)
		for _, face := range forwarderOf(dir, n.Name).Faces {
			neighbour := agent.Neighbours[slices.IndexFunc(agent.Neighbours, func(n config.Neighbour) bool { return n.Face == face.URI })]
			if other := c.Nodes[index[neighbour.Name]]; neighbour.Address != other.AgentAddress() || face.URI != other.FaceURI() {
				t.Fatalf("%s has %+v for %+v", n.Name, neighbour, other)
			}
			for _, prefix := range face.Routes {
				if _, twice := hops[[2]string{n.Name, prefix}]; twice {
					t.Fatalf("%s routes %s twice", n.Name, prefix)
				}
				hops[[2]string{n.Name, prefix}] = neighbour
			}
		}
	}
	for v, from := range c.Nodes {
		for w, to := range c.Nodes {
			cost := 0.0
			for at, steps := from.Name, 0; at != to.Name; steps++ {
				hop, routed := hops[[2]string{at, c.Prefix + "/" + to.Name}]
				if !routed || steps > len(c.Nodes) {
					cost = math.Inf(1)
					break
				}
				at, cost = hop.Name, cost+*hop.Cost
			}
			if math.Abs(cost-best[v][w]) > 1e-6 {
				t.Fatalf("the route from %s to %s costs %v, and the cheapest %v", from.Name, to.Name, cost, best[v][w])
			}
		}
	}
}

func fromTopology(arg string, cost topology.CostSource, seed uint64) *Cluster {
	c := must(FromGraph(must(topology.Load(arg, seed)), cost, seed))
	c.Budget, c.Prefix = 1<<30, "/p"
	return c
}

func TestSharedTopologies(t *testing.T) {
	for _, name := range []string{"minindn.caida.conf", "Abilene.gml", "DeutscheTelekom.graphml", "topo-tree-25-node.txt"} {
		checkRoutes(t, create(t, fromTopology(fixtures.Path(t, "data/topologies/"+name), "", 1)))
	}
}

func TestSettingsReachTheAgent(t *testing.T) {
	c := chain("no", "1e3", "a.b")
	c.Name, c.Budget, c.Round, c.Prefix = "007", 6e9+1, 250*time.Millisecond, "/a b/x,y#z/"
	c.Store, c.Nodes[0].Capacity = &Store{Dir: "my: disk", Memory: new(units.Size(5e6))}, new(units.Size(0))
	c.Routes = []Route{{"/film", "A.B"}, {c.Prefix + "inner", "no"}}
	dir := create(t, c)
	a := agentOf(dir, "no")
	if a.Cluster != "007" || a.Budget != 6e9+1 || a.Game.Round != c.Round || *a.Capacity != 0 ||
		a.Store != (config.Store{Dir: filepath.Join(dir, "no", "my: disk"), Memory: 5e6}) ||
		!slices.Equal(a.Founders, []string{"no", "1e3", "a.b"}) || !slices.Equal(a.Prefixes, []string{c.Prefix, "/film"}) {
		t.Errorf("got %+v", a)
	}
	if routes := forwarderOf(dir, "no").Faces[0].Routes; !slices.Contains(routes, "/film") {
		t.Errorf("the routes are %v", routes)
	}
	if loaded := must(Load(dir)); !reflect.DeepEqual(loaded, c) {
		t.Errorf("the record holds %+v, not %+v", loaded, c)
	}
	checkRoutes(t, dir)
}

func TestSecretsArePrivateAndStayHome(t *testing.T) {
	dir := create(t, chain("a", "b"))
	for _, name := range []string{AuthorityFile, OperatorFile, GossipKeyFile, "a/" + CredentialFile, "a/" + GossipKeyFile} {
		if mode := must(os.Stat(filepath.Join(dir, name))).Mode(); mode != secret {
			t.Errorf("%s has mode %v", name, mode)
		}
	}
	if files := must(os.ReadDir(filepath.Join(dir, "a"))); len(files) != 5 {
		t.Errorf("a node's folder holds %v", files)
	}
	for path, text := range contents(filepath.Join(dir, "a")) {
		if strings.Contains(text, dir) || strings.Contains(text, "PRIVATE") != strings.HasSuffix(path, CredentialFile) {
			t.Errorf("%s holds %s", path, text)
		}
	}
}

func TestCreateOverwritesNothing(t *testing.T) {
	dir := create(t, chain("a", "b"))
	before := contents(dir)
	_, err := Create(dir, chain("c"))
	wantError(t, err, "already holds a cluster's keys")
	if !maps.Equal(contents(dir), before) {
		t.Error("a second cluster changed the first")
	}
	for _, name := range []string{AuthorityFile, OperatorFile, GossipKeyFile, RecordFile} {
		_ = os.Remove(filepath.Join(dir, name))
	}
	before = contents(dir)
	_, err = Create(dir, chain("c", "b"))
	wantError(t, err, "already exists")
	if !maps.Equal(contents(dir), before) {
		t.Error("a refused cluster left files behind, or changed some")
	}
}

func TestBadClustersAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Cluster){
		"not safe":            func(c *Cluster) { c.Nodes[0].Name = "../a" },
		"another node":        func(c *Cluster) { c.Nodes[0].Name = "B" },
		"cluster's files":     func(c *Cluster) { c.Nodes[0].Name = "Operator.pem" },
		"no founder":          func(c *Cluster) { c.Nodes = nil },
		"at most 4096":        func(c *Cluster) { c.Nodes = make([]Node, 4097) },
		"is not a name":       func(c *Cluster) { c.Name = "a\nb" },
		"never leaves":        func(c *Cluster) { c.Prefix = "/localhost/x" },
		"prefix is missing":   func(c *Cluster) { c.Prefix = "" },
		"a round of 1ms":      func(c *Cluster) { c.Round = time.Millisecond },
		"-1 days":             func(c *Cluster) { c.ValidDays = -1 },
		"cost of NaN":         func(c *Cluster) { c.Links[0].Cost = math.NaN() },
		"once":                func(c *Cluster) { c.Links = append(c.Links, Link{"b", "a", 2}) },
		`no node "z"`:         func(c *Cluster) { c.Routes = []Route{{"/v", "z"}} },
		"given twice":         func(c *Cluster) { c.Routes = []Route{{"/v", "a"}, {"/v/", "b"}} },
		"no address left":     func(c *Cluster) { c.Subnet = "192.0.2.0/30" },
		"not a subnet":        func(c *Cluster) { c.Subnet = "192.0.2.0" },
		"cannot dial":         func(c *Cluster) { c.Host = "0.0.0.0" },
		"with no port":        func(c *Cluster) { c.Host = "box:80" },
		"would share":         func(c *Cluster) { c.Host, c.Socket = "box", "/run/nfd/nfd.sock" },
		"already used by a":   func(c *Cluster) { c.Host, c.Nodes[0].AgentPort, c.Nodes[1].ForwarderPort = "box", 7, 7 },
		"one host and a subn": func(c *Cluster) { c.Host, c.Subnet = "box", "192.0.2.0/24" },
	} {
		c, dir := chain("a", "b"), filepath.Join(t.TempDir(), "out")
		spoil(c)
		_, err := Create(dir, c)
		wantError(t, err, want)
		if _, err := os.Stat(dir); err == nil {
			t.Errorf("%s: the folder was made", want)
		}
	}
}

func TestPiecesJoinTheFirstFounder(t *testing.T) {
	c, dir := chain("a", "b", "c"), tempDir(t)
	c.Links = c.Links[:1]
	if notices := must(Create(dir, c)); len(notices) != 1 || !slices.Equal(agentOf(dir, "c").Join, []string{"a:6464"}) {
		t.Errorf("got notices %q and join %q", notices, agentOf(dir, "c").Join)
	}
}

func TestReissue(t *testing.T) {
	dir := create(t, chain("a", "b"))
	before := contents(dir)
	_, _, err := Reissue(dir, []pki.Identity{Operator, {Role: pki.Node, Name: "z"}}, 0)
	wantError(t, err, `no node "z"`)
	if !maps.Equal(contents(dir), before) {
		t.Fatal("a refused call changed files")
	}
	holders := []pki.Identity{{Role: pki.Node, Name: "b"}, Operator}
	paths, until, err := Reissue(dir, holders, 10)
	if err != nil || math.Abs(time.Until(until).Hours()-240) > 2 {
		t.Fatal(until, err)
	}
	for path, text := range contents(dir) {
		if filepath.Base(filepath.Dir(path)) == ReplacedDir {
			if strings.Contains(text, "PRIVATE") || !strings.HasPrefix(before[paths[0]], text) && !strings.HasPrefix(before[paths[1]], text) {
				t.Errorf("%s is not an old certificate alone", path)
			}
		} else if (text != before[path]) != slices.Contains(paths, path) {
			t.Errorf("%s: wrongly changed or kept", path)
		}
	}
	for i, who := range holders {
		if got := must(pki.Load(filepath.Join(dir, "a", CAFile), paths[i])).Identity; got != who || must(os.Stat(paths[i])).Mode() != secret {
			t.Errorf("%s is for %v, or is not private", paths[i], got)
		}
	}
}
