package neighbours

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// line is what a link does to packets, each way.
type line struct {
	mbit  int // zero for no limit
	delay time.Duration
	loss  float64
}

// queueTime is how long the limiter's queue is. It is a generous router's.
const queueTime = "500ms"

// join links two hosts. The addresses exist only inside the test's namespaces.
func (n *network) join(a, b *host, cost int, l line) {
	n.links++
	device := fmt.Sprint("link", n.links)
	if l.delay == 0 && l.loss == 0 {
		a.ip(fmt.Sprintf("link add %s type veth peer name %[1]s netns %s", device, b.namespace))
	} else {
		near, far := a.openTunnel(device), b.openTunnel(device)
		go l.carry(near, far)
		go l.carry(far, near)
	}
	for side, h := range []*host{a, b} {
		h.ip(fmt.Sprintf("address add 10.78.%d.%d/24 dev %s", n.links, 1+side, device))
		h.ip("link set " + device + " up gso_max_segs 1")
		if l.mbit > 0 {
			n.run(fmt.Sprintf("tc -n %s qdisc add dev %s root tbf rate %dmbit burst 16k latency %s", h.namespace, device, l.mbit, queueTime))
		}
		other := neighbour{[]*host{b, a}[side], fmt.Sprintf("10.78.%d.%d", n.links, 2-side), device, cost}
		h.neighbours = append(h.neighbours, other)
	}
}

// openTunnel gives the host a device whose packets this process reads and writes.
func (h *host) openTunnel(device string) *os.File {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	must(h, err)
	request, err := unix.NewIfreq("ndncache%d")
	must(h, err)
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	must(h, unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
	h.run(fmt.Sprintf("ip link set %s netns %s name %s", request.Name(), h.namespace, device))
	tunnel := os.NewFile(uintptr(fd), device)
	h.Cleanup(func() { _ = tunnel.Close() })
	return tunnel
}

// carry delays and loses the packets that go one way, until the tunnel closes.
func (l line) carry(from, to *os.File) {
	type packet struct {
		bytes []byte
		due   time.Time
	}
	const mostInFlight = 1 << 14
	flying := make(chan packet, mostInFlight)
	defer close(flying)
	go func() {
		for p := range flying {
			time.Sleep(time.Until(p.due))
			_, _ = to.Write(p.bytes) // it is lost
		}
	}()
	buffer := make([]byte, 1<<16)
	for size, err := from.Read(buffer); err == nil; size, err = from.Read(buffer) {
		if rand.Float64() >= l.loss {
			flying <- packet{bytes.Clone(buffer[:size]), time.Now().Add(l.delay)}
		}
	}
}
