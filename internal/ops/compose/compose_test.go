package compose

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/ndncache/ndncache/internal/ops/provision"
)

// program writes the headers of a Linux program with one segment.
func program(t *testing.T, segment elf.ProgType) string {
	header := elf.Header64{Version: 1, Phoff: 64, Phentsize: 56, Phnum: 1}
	copy(header.Ident[:], elf.ELFMAG+"\x02\x01\x01")
	content, _ := binary.Append(nil, binary.LittleEndian, header)
	content, _ = binary.Append(content, binary.LittleEndian, elf.Prog64{Type: uint32(segment)})
	path := filepath.Join(t.TempDir(), "ndncache")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func create(t *testing.T, c provision.Cluster, names ...string) string {
	c.Budget, c.Prefix = 1<<20, "/a"
	for _, name := range names {
		c.Nodes = append(c.Nodes, provision.Node{Name: name})
	}
	dir := t.TempDir()
	if _, err := provision.Create(dir, &c); err != nil {
		t.Fatal(err)
	}
	return dir
}

type projectFile struct {
	Services map[string]struct {
		Image, User    string
		Volumes, Ports []string
		Networks       yaml.Node
	}
	Networks map[string]struct{ Internal bool }
}

func write(t *testing.T, dir string, o Options) (file projectFile, text string) {
	t.Helper()
	p, err := Write(dir, o)
	if err != nil {
		t.Fatal(err)
	}
	content, err := os.ReadFile(p.File)
	if err == nil {
		err = yaml.Unmarshal(content, &file)
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, content)
	}
	return file, string(content)
}

func TestProject(t *testing.T) {
	names := []string{"New_York", "7", "no", "dashboard"}
	dir, options := create(t, provision.Cluster{}, names...), Options{Binary: program(t, elf.PT_LOAD), Port: 7000}
	file, text := write(t, dir, options)
	for _, name := range names {
		s := file.Services[name]
		key, err := os.Stat(filepath.Join(dir, name, provision.CredentialFile))
		if err != nil {
			t.Fatal(err)
		}
		if owner := key.Sys().(*syscall.Stat_t).Uid; owner == 0 || !strings.HasPrefix(s.User, fmt.Sprint(owner, ":")) || key.Mode() != 0o600 {
			t.Errorf("%s runs as %s, and its key is user %d's with mode %v", name, s.User, owner, key.Mode())
		}
		if !slices.Equal(s.Volumes, []string{"./" + name + ":/node:z"}) || s.Ports != nil || s.Image == "" {
			t.Errorf("%s is %+v", name, s)
		}
	}
	if relay := file.Services["dashboard-relay"]; !slices.Equal(relay.Ports, []string{"127.0.0.1:7000:6480"}) || relay.Volumes != nil {
		t.Errorf("the relay is %+v", relay)
	}
	if !file.Networks["ndn"].Internal || !strings.Contains(text, `aliases: ["New-York"]`) {
		t.Errorf("the network is wrong:\n%s", text)
	}
	if _, again := write(t, dir, options); again != text {
		t.Errorf("a second call wrote:\n%s", again)
	}
	upgraded, _ := write(t, dir, Options{Binary: program(t, elf.PT_NOTE)})
	if upgraded.Services["7"].Image == file.Services["7"].Image || len(upgraded.Services) != len(names) || len(upgraded.Networks) != 1 {
		t.Errorf("with another binary and no port: %+v", upgraded)
	}
}

func TestSubnet(t *testing.T) {
	_, text := write(t, create(t, provision.Cluster{Subnet: "10.9.0.7/24"}, "a", "b"), Options{Binary: program(t, elf.PT_LOAD)})
	if !strings.Contains(text, `ipv4_address: "10.9.0.3"`) || !strings.Contains(text, `subnet: "10.9.0.0/24"`) {
		t.Error(text)
	}
}

func TestAddressesOutlastANewNode(t *testing.T) {
	dir, options := create(t, provision.Cluster{}, "b", "c"), Options{Binary: program(t, elf.PT_LOAD), Port: 7000}
	pinned := regexp.MustCompile(`ipv4_address: "172\.2[89]\..*`)
	_, before := write(t, dir, options)
	if _, err := provision.Add(dir, provision.Node{Name: "a"}, []provision.Link{{A: "a", B: "b", Cost: 1}}); err != nil {
		t.Fatal(err)
	}
	_, after := write(t, dir, options)
	if was, now := pinned.FindAllString(before, -1), pinned.FindAllString(after, -1); len(now) != 4 || !slices.Equal(was, []string{now[0], now[1], now[3]}) || slices.Contains(was, now[2]) {
		t.Errorf("%q became %q", was, now)
	}
	options.Subnet = "10.9.0.0/30"
	if _, err := Write(dir, options); err == nil || !strings.Contains(err.Error(), "too small") {
		t.Errorf("got %v", err)
	}
}

func TestRefusals(t *testing.T) {
	static := program(t, elf.PT_LOAD)
	for _, c := range []struct {
		cluster      provision.Cluster
		binary, want string
	}{
		{provision.Cluster{Nodes: []provision.Node{{Name: "c", Host: "192.0.2.1"}}}, static, "Docker cannot give"},
		{provision.Cluster{Subnet: "127.0.0.0/24"}, static, "not a subnet that Docker can use"},
		{provision.Cluster{Host: "box"}, static, "share the host"},
		{provision.Cluster{Socket: "/run/nfd/nfd.sock"}, static, "without --socket"},
		{provision.Cluster{Store: &provision.Store{Dir: "/var/cache"}}, static, "relative --store-dir"},
		{provision.Cluster{}, program(t, elf.PT_INTERP), "needs a C library"},
		{provision.Cluster{}, "compose.go", "not a Linux program"},
	} {
		dir := create(t, c.cluster, "a", "b")
		if _, err := Write(dir, Options{Binary: c.binary}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
		if _, err := os.Stat(filepath.Join(dir, File)); err == nil {
			t.Errorf("%q: it wrote the project anyway", c.want)
		}
	}
}

func TestKeepsAForeignFile(t *testing.T) {
	dir := create(t, provision.Cluster{}, "a")
	if err := os.WriteFile(filepath.Join(dir, File), []byte("services: {}\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	if _, err := Write(dir, Options{Binary: program(t, elf.PT_LOAD)}); err == nil || !strings.Contains(err.Error(), "move it away") {
		t.Errorf("got %v", err)
	}
}

func TestDockerfileIsTheOneInDeploy(t *testing.T) {
	if shipped, err := os.ReadFile("../../../deploy/Dockerfile"); !bytes.Equal(shipped, dockerfile) {
		t.Errorf("copy deploy/Dockerfile to internal/ops/compose (%v)", err)
	}
}
