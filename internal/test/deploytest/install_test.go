package deploytest

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

// clone gives the shell a clone of the last commit, named source.
func (s *shell) clone() {
	s.t.Helper()
	if _, err := s.try(`git -C "$CHECKOUT" rev-parse HEAD`); err != nil {
		s.t.Skip("skipped: this is not a git checkout")
	}
	s.run(`git clone -q "file://$CHECKOUT" source`)
}

func (s *shell) checkDemo(binary string) {
	s.t.Helper()
	if output := s.run(binary + " demo --rounds 4"); !strings.Contains(output, "Where the budget went") {
		s.t.Errorf("the demo printed:\n%s", output)
	}
}

func TestGoInstall(t *testing.T) {
	s := newShell(t)
	s.clone()
	s.env = append(s.env, "GOFLAGS=-buildvcs=auto") // Go's default, from which the version comes
	if output := s.run("cd source\n" + manual(t, "Installing")[0]); !regexp.MustCompile(`(?m)^ndncache v\d`).MatchString(output) {
		t.Errorf("it does not know its version:\n%s", output)
	}
	s.run("rm -rf source")
	s.checkDemo(`"$GOBIN/ndncache"`)
}

func TestHarnessInAnotherModule(t *testing.T) {
	s := newShell(t)
	s.clone()
	output := s.run(`mkdir app; cd app
		cp "$CHECKOUT/internal/test/deploytest/testdata/importer/app_test.go" .
		go mod init example.org/app
		go mod edit -require github.com/ndncache/ndncache@v0.0.0 -replace github.com/ndncache/ndncache=../source
		go mod edit -tool github.com/ndncache/ndncache/cmd/ndncache
		go mod tidy
		CGO_ENABLED=0 go test -v`)
	if !strings.Contains(output, "--- PASS: TestFetchAcrossALink") {
		t.Error(output)
	}
}

// dist builds this machine's packages into the shell's dist folder.
func (s *shell) dist() {
	s.t.Helper()
	s.env = append(s.env, "DIST_TARGETS=linux/"+runtime.GOARCH, "VERSION=v1.2.3-rc1", "MAKEFLAGS=")
	s.run("cd source\n" + manual(s.t, "Building packages")[0] + "mv dist ..")
}

func TestPackages(t *testing.T) {
	s := newShell(t, "command -v dpkg-deb", "command -v make")
	s.clone()
	s.dist()
	s.run("mv dist first; mv source moved; git clone -q moved source; rm -rf moved")
	s.dist()
	s.run(`cmp first/SHA256SUMS dist/SHA256SUMS; rm -rf source; (cd dist; sha256sum -c SHA256SUMS)
		dpkg-deb -x dist/*.deb root; mkdir archive; tar -xzf dist/*.tar.gz -C archive --strip-components 1
		cmp archive/ndncache root/usr/bin/ndncache`)
	if output := s.run("root/usr/bin/ndncache version; dpkg-deb -f dist/*.deb Version"); !strings.HasPrefix(output, "ndncache v1.2.3-rc1 ") || !strings.HasSuffix(output, "\n1.2.3~rc1\n") {
		t.Errorf("the versions are:\n%s", output)
	}
	for file, want := range map[string]string{
		"lib/systemd/system/ndncache-agent.service":         "Type=notify",
		"lib/systemd/system/ndncache-forwarder.service":     "ndncache forwarder",
		"usr/share/bash-completion/completions/ndncache":    "__start_ndncache",
		"usr/share/zsh/vendor-completions/_ndncache":        "#compdef ndncache",
		"usr/share/fish/vendor_completions.d/ndncache.fish": "complete -c ndncache",
		"usr/share/doc/ndncache/copyright":                  "Apache License",
		"usr/share/doc/ndncache/THIRD-PARTY-LICENSES":       "github.com/named-data/ndnd",
		"usr/share/doc/ndncache/operating/deploy.md":        "# Deploying",
		"usr/share/ndncache/examples/network.conf":          "[links]",
		"usr/share/ndncache/deploy/mininet/run.py":          "Mininet",
	} {
		if text, err := os.ReadFile(filepath.Join(s.dir, "root", file)); !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %q (%v)", file, want, err)
		}
	}
	s.checkDemo("root/usr/bin/ndncache")
}
