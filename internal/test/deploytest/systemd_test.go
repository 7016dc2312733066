package deploytest

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// twoHosts gives studio, the host under test, one neighbour in a namespace of its own.
const twoHosts = `
trap 'journalctl --no-pager -n 40 -u "ndncache-*"' ERR
mkdir -p examples
printf '[nodes]\nstudio: _\npeer: _\n[links]\nstudio:peer delay=5ms\n' >` + topology + `
printf '10.0.0.1 studio\n10.0.0.2 peer\n' >/etc/hosts
ip netns add peer
ip link add near type veth peer name far netns peer
ip address add 10.0.0.1/24 dev near; ip link set near up
ip -n peer address add 10.0.0.2/24 dev far; ip -n peer link set far up; ip -n peer link set lo up
`

const underSystemd = `
await() { for _ in $(seq 120); do eval "$1" && return; sleep 1; done; false; }
property() { systemctl show --value -p "$1" ndncache-agent; }
config="--config /etc/ndncache/agent.yaml"
[ -z "$(systemd-analyze verify ndncache-agent.service ndncache-forwarder.service 2>&1)" ]
systemd-analyze security --no-pager --threshold 15 ndncache-agent.service ndncache-forwarder.service
await 'journalctl -u ndncache-agent | grep reloaded'

# Both units work within their sandboxes, with a store on disk.
printf 'store: {dir: content, memory: 64KiB}\n' >>/etc/ndncache/agent.yaml
systemctl restart ndncache-agent
sed -i 's|/run/nfd/nfd.sock|nfd.sock|' hosts/peer/*.yaml
nsenter --net=/run/netns/peer ndncache node hosts/peer 2>peer.log &
ndncache ready $config --wait 2m
await '[ -S hosts/peer/nfd.sock ]'
ndncache traffic serve /video/peer --socket hosts/peer/nfd.sock &
ndncache traffic fetch /video/peer --items 100 --for 5s
ndncache doctor $config
[ "$(du -sk /var/cache/ndncache | cut -f1)" -gt 100 ]
[ -n "$(ls /var/lib/ndncache)" ]
[ "$(stat -c %U /proc/"$(property MainPID)")" = ndncache ]
[ "$(property NRestarts)" = 0 ]

# A hung agent is replaced.
kill -STOP "$(property MainPID)"
await '[ "$(property NRestarts)" = 1 ]'
ndncache ready $config --wait 2m

dpkg --purge ndncache
[ "$(property ActiveState)" != active ]
[ ! -e /var/lib/ndncache ]
[ -e /etc/ndncache/node.pem ]
echo all checks passed
`

func TestSystemd(t *testing.T) {
	s := newShell(t, needRoot, "command -v systemd-nspawn", "command -v dpkg-deb", "command -v ip", "unshare -m true",
		"grep -w overlay /proc/filesystems", "[ -L /lib ]", "[ ! -d /run/systemd/system ]") // it would take over a running systemd's cgroup
	s.clone()
	s.dist()
	scripts := manual(t, "systemd")
	// The operator's machine needs the program before any host has the package.
	const unpacked = "dpkg-deb -x dist/*.deb unpacked; PATH=$PATH:$PWD/unpacked/usr/bin\n"
	check := prelude + twoHosts + unpacked + scripts[0] + "hash -r\n" + scripts[1] + scripts[2] + underSystemd
	if err := os.WriteFile(filepath.Join(s.dir, "check"), []byte(check), 0o644); err != nil {
		t.Fatal(err)
	}
	output := s.run(`rm -rf source; unshare -m bash "$CHECKOUT/internal/test/deploytest/testdata/boot.sh"`)
	t.Log(output)
	if !strings.Contains(output, "\nall checks passed") {
		t.Error("the checks did not finish")
	}
}
