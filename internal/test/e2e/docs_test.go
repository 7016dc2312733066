package e2e

import (
	"bytes"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ndncache/ndncache/internal/format/config"
)

const root = "../../.."

// Pages, by their paths from the root.
const (
	readme   = "README.md"
	tutorial = "docs/start/tutorial.md"
	index    = "docs/README.md"
)

// testedElsewhere are the pages whose commands need a set-up of their own, and
// the package that runs them from the page.
var testedElsewhere = map[string]string{
	"docs/operating/setup.md":  "cmd/ndncache",
	"docs/operating/deploy.md": "internal/test/deploytest",
}

// checkoutFiles gives the text of each file in the checkout that has one of these endings.
func checkoutFiles(t *testing.T, endings ...string) map[string]string {
	texts := map[string]string{}
	tree := os.DirFS(root)
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", "bin", "dist"}, name):
			return fs.SkipDir
		case entry.IsDir() || !slices.ContainsFunc(endings, func(ending string) bool { return strings.HasSuffix(name, ending) }):
			return nil
		}
		text, err := fs.ReadFile(tree, name)
		texts[name] = string(text)
		return err
	})
	must(t, err)
	return texts
}

// pages gives the README, the manual and the examples' page.
func pages(t *testing.T) map[string]string {
	texts := checkoutFiles(t, ".md")
	maps.DeleteFunc(texts, func(name, _ string) bool {
		return name != readme && !strings.HasPrefix(name, "docs/") && !strings.HasPrefix(name, "examples/")
	})
	return texts
}

// codeBlock has a block's language, the name of any file that it shows, and its text.
var codeBlock = regexp.MustCompile("(?ms)^```(\\w*) ?(\\S*)\n(.*?)^```")

// commands gives every line of a page's sh blocks, and the prompted lines of its console blocks.
func commands(page string) (lines []string) {
	for _, block := range codeBlock.FindAllStringSubmatch(page, -1) {
		for line := range strings.Lines(block[3]) {
			command, prompted := strings.CutPrefix(strings.TrimSpace(line), "$ ")
			if block[1] == "sh" || block[1] == "console" && prompted {
				lines = append(lines, command)
			}
		}
	}
	return lines
}

// reader follows a page in a folder that has the examples and the checkout's bin, and nothing beside it.
type reader struct {
	t        *testing.T
	dir      string
	checkout string
	env      []string
}

func newReader(t *testing.T) *reader {
	// The name is short, as the path of a Unix socket must be.
	dir, err := os.MkdirTemp("", "docs")
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	checkout, err := filepath.Abs(root)
	must(t, err)
	must(t, os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(filepath.Join(checkout, "examples"))))
	must(t, os.Symlink(filepath.Join(checkout, "bin"), filepath.Join(dir, "bin")))

	// A reader's shell is not inside make, nor under the race detector.
	goFlags := strings.ReplaceAll(os.Getenv("GOFLAGS"), "-race", "")
	return &reader{t, dir, checkout, append(os.Environ(), "MAKEFLAGS=", "GOFLAGS="+goFlags)}
}

func (r *reader) shell(dir, line string) *exec.Cmd {
	cmd := exec.Command("sh", "-c", line)
	cmd.Dir = dir
	cmd.Env = r.env
	return cmd
}

func (r *reader) try(dir, line string) (string, error) {
	output, err := r.shell(dir, line).CombinedOutput()
	return string(output), unless(err == nil, "%s: %v\n%s", line, err, output)
}

func (r *reader) run(dir, line string) string {
	r.t.Helper()
	output, err := r.try(dir, line)
	must(r.t, err)
	return output
}

// leaveRunning starts a command that ends with the test, and waits until it has printed sign.
func (r *reader) leaveRunning(line, sign string) {
	r.t.Helper()
	log, err := os.CreateTemp(r.dir, "log")
	must(r.t, err)
	r.t.Cleanup(func() { _ = log.Close() })
	cmd := r.shell(r.dir, "exec env "+strings.TrimSuffix(line, "&"))
	cmd.Stdout = log
	cmd.Stderr = log
	stop := background(r.t, cmd)
	r.t.Cleanup(func() { _ = stop(os.Interrupt) })
	eventually(r.t, func() error {
		printed, _ := os.ReadFile(log.Name())
		return unless(bytes.Contains(printed, []byte(sign)), "%s has printed only:\n%s", line, printed)
	})
}

// building keeps two readers from writing the checkout's program at once.
var building sync.Mutex

// follow runs commands as they are typed, and returns all that they print. make runs in
// the checkout itself, since Go would compile everything again for a copy of it.
func (r *reader) follow(lines []string) string {
	var printed strings.Builder
	for _, line := range lines {
		switch {
		case strings.HasPrefix(line, "make "):
			printed.WriteString(r.build(line))
		case strings.Contains(line, " testbed up "):
			r.leaveRunning(line, "ready\n")
		case strings.Contains(line, " traffic serve "):
			r.leaveRunning(line, "Serving")
		default:
			printed.WriteString(r.run(r.dir, line))
		}
	}
	return printed.String()
}

func (r *reader) build(line string) string {
	if _, err := exec.LookPath("make"); err != nil {
		r.t.Skip("skipped: make is not installed")
	}
	building.Lock()
	defer building.Unlock()
	return r.run(r.checkout, line)
}

func (r *reader) expect(printed string, patterns ...string) {
	r.t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(printed) {
			r.t.Errorf("nothing matches %q in:\n%s", pattern, printed)
		}
	}
}

// The README's demo takes a while, so the other pages are followed meanwhile.
func TestCommandsInTheDocs(t *testing.T) {
	texts := pages(t)
	t.Run("README", func(t *testing.T) {
		t.Parallel()
		r := newReader(t)
		printed := r.follow(commands(texts[readme]))
		r.expect(printed, "Where the budget went", "game cuts traffic cost", "Wrote 10 nodes")
	})
	t.Run("manual", func(t *testing.T) {
		t.Parallel()
		t.Run("tutorial", func(t *testing.T) {
			r := newReader(t)
			printed := r.follow(commands(texts[tutorial]))
			r.expect(printed, "Budget 2.0 MiB", `(?m)^island +silent`, "game cuts traffic cost")
		})
		t.Run("others", func(t *testing.T) { followOtherPages(t, texts) })
	})
}

// The other pages share one network, which is started as in the tutorial.
func followOtherPages(t *testing.T, texts map[string]string) {
	r := newReader(t)
	r.env = append(r.env, "PATH="+filepath.Dir(ndncache)+":"+os.Getenv("PATH"))
	for _, line := range commands(texts[tutorial]) {
		if strings.Contains(line, " testbed up ") {
			r.follow([]string{strings.TrimPrefix(line, "bin/")})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		if name == readme || name == tutorial || testedElsewhere[name] != "" {
			continue
		}
		for _, line := range commands(texts[name]) {
			r.runBriefly(line)
		}
	}
	r.run(r.dir, "cmp copy.log examples/access.log")
}

// runBriefly cuts a simulation to a few rounds. Of a command that runs tests, it only
// checks that the target or the package exists.
func (r *reader) runBriefly(line string) {
	line, _, _ = strings.Cut(line, " #")
	line = strings.ReplaceAll(line, "go tool ndnd", ndnd)
	words := strings.Fields(line)
	if slices.Contains([]string{"glpsol", "cbc", "promtool", "make"}, words[0]) {
		if _, err := exec.LookPath(words[0]); err != nil {
			r.t.Logf("skipped, as %s is not installed: %s", words[0], line)
			return
		}
	}
	switch {
	case words[0] == "make":
		r.run(r.checkout, "make -n "+words[1])
	case words[0] == "go":
		r.run(r.checkout, "go list "+words[2])
	case words[0] == "promtool":
		r.run(r.checkout, line)
	case words[1] == "sim" || words[1] == "compare":
		r.run(r.dir, line+" --rounds 6")
	case slices.Contains(words, "put"):
		background(r.t, r.shell(r.dir, "exec env "+line))
	case slices.Contains(words, "cat"):
		eventually(r.t, func() error { // until put has announced it
			_, err := r.try(r.dir, line)
			return err
		})
	default:
		r.run(r.dir, line)
	}
}

func TestConfigurationsInTheDocs(t *testing.T) {
	blocks := codeBlock.FindAllStringSubmatch(pages(t)["docs/operating/configuration.md"], -1)
	agent := filepath.Join(t.TempDir(), "agent.yaml")
	forwarder := filepath.Join(t.TempDir(), "forwarder.yaml")
	must(t, os.WriteFile(agent, []byte(blocks[0][3]), 0o600))
	must(t, os.WriteFile(forwarder, []byte(blocks[1][3]), 0o600))
	_, err := config.LoadAgent(agent)
	must(t, err)
	_, err = config.LoadForwarder(forwarder)
	must(t, err)
}

func TestFilesShownInTheDocs(t *testing.T) {
	for name, text := range pages(t) {
		for _, block := range codeBlock.FindAllStringSubmatch(text, -1) {
			if block[2] == "" {
				continue
			}
			file, err := os.ReadFile(filepath.Join(root, block[2]))
			if string(file) != block[3] {
				t.Errorf("%s shows something else than %s holds (%v)", name, block[2], err)
			}
		}
	}
}

var (
	localLink   = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

// anchors gives the names by which a page's headings are linked to.
func anchors(page string) (names []string) {
	for _, match := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
		plain := punctuation.ReplaceAllString(strings.ToLower(match[1]), "")
		names = append(names, strings.ReplaceAll(plain, " ", "-"))
	}
	return names
}

func TestLinksInTheDocs(t *testing.T) {
	texts := pages(t)
	indexed := map[string]bool{index: true}
	for name, text := range texts {
		for _, link := range localLink.FindAllStringSubmatch(text, -1) {
			target := name
			if link[1] != "" {
				target = path.Join(path.Dir(name), link[1])
			}
			_, err := os.Stat(filepath.Join(root, target))
			if err != nil || link[2] != "" && !slices.Contains(anchors(texts[target]), link[2]) {
				t.Errorf("%s links to %s, which is not there", name, link[0][1:])
			}
			if name == index {
				indexed[target] = true
			}
		}
	}
	for name := range texts {
		if strings.HasPrefix(name, "docs/") && !indexed[name] {
			t.Errorf("%s does not list %s", index, name)
		}
	}
}

// pagePath is how the source names a page, in a clone or in the Debian package.
var pagePath = regexp.MustCompile(`(?:docs|doc/ndncache)/([\w/]+\.md)`)

func TestCodeNamesPagesThatAreInTheDocs(t *testing.T) {
	texts := pages(t)
	for name, text := range checkoutFiles(t, ".go", ".proto", ".service", ".sh", ".py", ".yml", "Makefile") {
		for _, mention := range pagePath.FindAllStringSubmatch(text, -1) {
			if texts["docs/"+mention[1]] == "" {
				t.Errorf("%s names %s, which is not there", name, mention[0])
			}
		}
	}
}
