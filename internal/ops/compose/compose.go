// Package compose turns a cluster's folder, as provision wrote it, into a Docker
// Compose project with a container for each node. The image is built from one
// binary, so nothing is pulled. No node's files are rewritten, and each
// container sees only its own node's folder.
package compose

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/ndncache/ndncache/internal/ops/provision"
	"github.com/ndncache/ndncache/internal/ops/supervise"
)

// File is the project's file in the cluster's folder.
const File = "compose.yaml"

const (
	// MaxNodes leaves room on one Linux bridge, which has 1,023 ports.
	MaxNodes  = 1000
	initAgain = "run `ndncache init` again"
	// imageUser is the Dockerfile's user and group.
	imageUser = 65532
	header    = "# Written by `ndncache compose`, which replaces it. Put your changes in compose.override.yaml.\n"
)

// Options adjust a project.
type Options struct {
	// Binary is a static Linux ndncache.
	Binary string
	// Port is the dashboard's on the host's loopback, or 0 for none.
	Port uint16
	// Subnet is for nodes that go by host names. By default it is a /22 of 172.28.0.0/15.
	Subnet string
}

// Project is what Write made.
type Project struct {
	File      string   `json:"file"`
	Image     string   `json:"image"`
	Services  []string `json:"services"`            // the nodes'
	Dashboard string   `json:"dashboard,omitempty"` // a URL
}

// Write writes File and the image's build context into dir, replacing those of
// an earlier call. Each container runs as the owner of its node's folder, and a
// folder of root's is first given to an unprivileged user.
func Write(dir string, o Options) (*Project, error) {
	c, err := provision.Load(dir)
	if err != nil {
		return nil, err
	}
	p := &Project{File: filepath.Join(dir, File)}
	if old, err := os.ReadFile(p.File); err == nil && !bytes.HasPrefix(old, []byte(header)) {
		return nil, fmt.Errorf("%s was not written by ndncache: move it away", p.File)
	}
	if err := check(dir, c); err != nil {
		return nil, err
	}
	a, err := assign(dir, c, o.Subnet)
	if err != nil {
		return nil, err
	}
	if p.Image, err = writeImage(dir, o.Binary); err != nil {
		return nil, err
	}
	users := make([]string, len(c.Nodes))
	for v, n := range c.Nodes {
		if users[v], err = unprivilegedOwner(filepath.Join(dir, n.Name)); err != nil {
			return nil, err
		}
		p.Services = append(p.Services, n.Name)
	}
	if o.Port != 0 {
		p.Dashboard = fmt.Sprintf("http://127.0.0.1:%d/", o.Port)
	}
	text, err := render(c, a, users, p.Image, o.Port)
	if err != nil {
		return nil, err
	}
	return p, os.WriteFile(p.File, text, 0o644)
}

// check refuses a cluster whose addresses or paths would not work in containers.
func check(dir string, c *provision.Cluster) error {
	if len(c.Nodes) > MaxNodes {
		return fmt.Errorf("a Docker network takes at most %d nodes, and the cluster has %d: use a smaller topology", MaxNodes, len(c.Nodes))
	}
	if !filepath.IsLocal(c.Socket) {
		return fmt.Errorf("socket %s is outside the node's folder, which is all that a container may write: %s without --socket", c.Socket, initAgain)
	}
	hosts := map[string]string{}
	for _, n := range c.Nodes {
		// Docker's DNS knows a container by its service's name too.
		for _, host := range []string{n.Host, n.Name} {
			if other := hosts[strings.ToLower(host)]; other != "" && other != n.Name {
				return fmt.Errorf("%s and %s share the host %s, but each gets a container: %s with no address flag", other, n.Name, host, initAgain)
			}
			hosts[strings.ToLower(host)] = n.Name
		}
		if store := c.StoreOf(n); store != nil && !filepath.IsLocal(store.Dir) {
			return fmt.Errorf("the store of %s is outside its folder, which is all that a container may write: %s with a relative --store-dir", n.Name, initAgain)
		}
		if _, err := supervise.WebAddress(filepath.Join(dir, n.Name, provision.AgentFile)); err != nil {
			return err
		}
	}
	return nil
}

// unprivilegedOwner returns "UID:GID". Modes are left alone, so the secrets stay the owner's only.
func unprivilegedOwner(folder string) (string, error) {
	info, err := os.Stat(folder)
	if err != nil {
		return "", err
	}
	if owner, known := info.Sys().(*syscall.Stat_t); known && owner.Uid != 0 {
		return fmt.Sprintf("%d:%d", owner.Uid, owner.Gid), nil
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return "", err
	}
	defer func() { _ = root.Close() }()
	err = fs.WalkDir(root.FS(), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		return root.Lchown(name, imageUser, imageUser)
	})
	if err == nil { // last, so that a call after a failure starts over
		err = os.Chown(folder, imageUser, imageUser)
	}
	if errors.Is(err, fs.ErrPermission) {
		return "", fmt.Errorf("%s belongs to root, and no container runs as root: make it yours with chown -R, or run this as root", folder)
	}
	return fmt.Sprintf("%d:%d", imageUser, imageUser), err
}
