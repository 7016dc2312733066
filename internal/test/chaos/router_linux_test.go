package chaos

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ndncache/ndncache/internal/ops/provision"
)

// The addresses exist only inside the test's namespaces.
const (
	subnet  = "10.77.0.0/24"
	gateway = "10.77.0.1"
)

// router is the test's own namespace, through which all traffic between nodes
// passes. There it is counted and cut, while the test still reaches every node.
type router struct {
	t     *testing.T
	hosts []string // by node
}

const ownNamespace = "/proc/thread-self/ns/net"

// visit calls do on a thread that move has taken to another namespace. The
// caller has locked the thread.
func visit(move, do func() error) error {
	home, err := os.Open(ownNamespace)
	if err != nil {
		return err
	}
	defer func() { _ = home.Close() }()
	if err := move(); err != nil {
		return err
	}
	defer func() {
		if err := unix.Setns(int(home.Fd()), unix.CLONE_NEWNET); err != nil {
			panic(err) // the thread would go on serving goroutines in the wrong network
		}
	}()
	return do()
}

// within calls do in a namespace, so that the processes that it starts are there.
func within(namespace *os.File, do func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	return visit(func() error { return unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET) }, do)
}

// newNamespace lasts as long as its file is open or a process is in it.
func newNamespace() (namespace *os.File, err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	err = visit(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() (err error) {
		namespace, err = os.Open(ownNamespace)
		return err
	})
	return namespace, err
}

func tool(script, name string, args ...string) ([]byte, error) {
	cmd := exec.Command(name, args...)
	cmd.Stdin = strings.NewReader(script)
	output, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w: %s\n%s", name, err, output, script)
	}
	return output, err
}

func ip(script string) error {
	_, err := tool(script, "ip", "-batch", "-")
	return err
}

func (r *router) nft(script string) {
	_, err := tool(script, "nft", "-f", "-")
	check(r.t, err)
}

// attach makes a namespace for the next node.
func (r *router) attach(host string) *os.File {
	namespace, err := newNamespace()
	check(r.t, err)
	r.t.Cleanup(func() { _ = namespace.Close() })
	check(r.t, ip(fmt.Sprintf(`link add name %[1]s type veth peer name eth0 netns /proc/%[2]d/fd/%[3]d
		address add %[4]s peer %[5]s dev %[1]s
		link set dev %[1]s up`+"\n", fmt.Sprint("node", len(r.hosts)), os.Getpid(), namespace.Fd(), gateway, host)))
	check(r.t, within(namespace, func() error {
		return ip(fmt.Sprintf(`link set dev lo up
			address add %[1]s peer %[2]s dev eth0
			link set dev eth0 up
			route add %[3]s via %[2]s`+"\n", host, gateway, subnet))
	}))
	r.hosts = append(r.hosts, host)
	return namespace
}

// open starts to forward between the attached nodes.
func (r *router) open() {
	script := `add table ip chaos
		add counter ip chaos dropped
		add chain ip chaos cut { type filter hook forward priority 0; }
		add chain ip chaos tally { type filter hook forward priority 1; }` + "\n"
	for i, link := range links {
		ends := r.set([]int{link.A, link.B})
		script += fmt.Sprintf("add counter ip chaos link%[1]d\nadd rule ip chaos tally ip saddr %[2]s ip daddr %[2]s counter name link%[1]d\n", i, ends)
	}
	r.nft(script)
	check(r.t, os.WriteFile("/proc/sys/net/ipv4/ip_forward", []byte("1"), 0))
}

func (r *router) set(nodes []int) string {
	var hosts []string
	for v, host := range r.hosts {
		if slices.Contains(nodes, v) {
			hosts = append(hosts, host)
		}
	}
	return "{ " + strings.Join(hosts, ", ") + " }"
}

// cut silently drops what passes between the nodes of side and the rest.
func (r *router) cut(side []int, agentsOnly bool) (heal func()) {
	ports := []string{""}
	if agentsOnly {
		const match = "meta l4proto { tcp, udp } th %s %d"
		ports = []string{fmt.Sprintf(match, "sport", provision.DefaultAgentPort), fmt.Sprintf(match, "dport", provision.DefaultAgentPort)}
	}
	var script string
	for _, direction := range []string{"ip saddr %[1]s ip daddr != %[1]s", "ip saddr != %[1]s ip daddr %[1]s"} {
		for _, port := range ports {
			script += "add rule ip chaos cut " + fmt.Sprintf(direction, r.set(side)) + " " + port + " counter name dropped drop\n"
		}
	}
	dropped := r.counters()["dropped"]
	r.nft(script)
	return func() {
		if r.counters()["dropped"] == dropped {
			r.t.Error("a cut dropped nothing")
		}
		r.nft("flush chain ip chaos cut\n")
	}
}

// counters gives bytes by name.
func (r *router) counters() map[string]float64 {
	output, err := tool("", "nft", "-j", "list", "counters")
	check(r.t, err)
	var listing struct {
		Nftables []struct {
			Counter struct {
				Name  string
				Bytes float64
			}
		}
	}
	check(r.t, json.Unmarshal(output, &listing))
	bytes := map[string]float64{}
	for _, entry := range listing.Nftables {
		bytes[entry.Counter.Name] = entry.Counter.Bytes
	}
	return bytes
}

// cost is the sum over links of their cost × the bytes that they have carried.
func (r *router) cost() (total float64) {
	bytes := r.counters()
	for i, link := range links {
		name := fmt.Sprint("link", i)
		if bytes[name] == 0 {
			r.t.Fatalf("nothing was counted between %s and %s", sites[link.A].name, sites[link.B].name)
		}
		total += link.Cost * bytes[name]
	}
	return total
}
