package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/format/config"
)

const root = "../../.."

// testedElsewhere are the pages whose commands need a set-up of their own, and
// the package that runs them from the page.
var testedElsewhere = map[string]string{"setup.md": "cmd/ndncache", "deploy.md": "internal/test/deploytest"}

func pages(t *testing.T) map[string]string {
	paths, _ := filepath.Glob(filepath.Join(root, "docs", "*", "*.md"))
	texts := map[string]string{}
	for _, path := range append(paths, filepath.Join(root, "README.md")) {
		text, err := os.ReadFile(path)
		must(t, err)
		texts[path] = string(text)
	}
	return texts
}

// samples writes the files that the docs take a reader to have.
func samples(t *testing.T, dir string) {
	var log, compressed bytes.Buffer
	for i := range 3000 {
		fmt.Fprintf(&log, "host%d - - [01/Jan/2026:00:%02d:%02d +0000] \"GET /page%d HTTP/1.1\" 200 2000\n", i%7, i/60, i%60, i*i%101)
	}
	zip := gzip.NewWriter(&compressed)
	_, _ = zip.Write(log.Bytes())
	must(t, zip.Close())
	for name, text := range map[string]string{
		"geant.conf": "[nodes]\na: _\nb: _\nc: _\nd: _\n[links]\na:b delay=10ms\nb:c delay=20ms\nb:d delay=5ms\n",
		"access.log": log.String(), "access.log.gz": compressed.String(), "film.mp4": strings.Repeat("frame", 10_000),
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
}

var codeBlock = regexp.MustCompile("(?ms)^```.*?^```|^    [^\n]*")

// namedBlock is a block that shows a file, whose name follows its language.
var namedBlock = regexp.MustCompile("(?ms)^```\\w+ ([\\w.-]+)\n(.*?)^```")

var commandLine = regexp.MustCompile(`(?m)^(?:    |\$ )?((?:NDN_CLIENT_TRANSPORT=\S+ )?(?:ndncache|bin/ndncache|make|go (?:test|tool)|glpsol|cbc|promtool) .*?)(?: +#.*)?$`)

// Simulations are cut to a few rounds. The commands that run tests are only
// checked to name targets and packages that exist.
func TestCommandsInTheDocs(t *testing.T) {
	dir, err := os.MkdirTemp("", "docs")
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	samples(t, dir)
	repository, _ := filepath.Abs(root)
	shell := func(line string) *exec.Cmd {
		cmd := exec.Command("sh", "-c", line)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "PATH="+filepath.Dir(ndncache)+":"+os.Getenv("PATH"))
		return cmd
	}
	awaitReady(t, shell("exec ndncache testbed up --dir net --rate 100 --round 500ms"))

	texts := pages(t)
	for _, path := range slices.Sorted(maps.Keys(texts)) {
		if testedElsewhere[filepath.Base(path)] != "" {
			continue
		}
		for _, file := range namedBlock.FindAllStringSubmatch(texts[path], -1) {
			must(t, os.WriteFile(filepath.Join(dir, file[1]), []byte(file[2]), 0o600))
		}
		for _, match := range commandLine.FindAllStringSubmatch(strings.Join(codeBlock.FindAllString(texts[path], -1), "\n"), -1) {
			line := strings.NewReplacer("bin/ndncache", "ndncache", "go tool ndnd", ndnd).Replace(match[1])
			switch words := strings.Fields(line); {
			case strings.HasPrefix(line, "ndncache testbed up --dir net"): // it is running
				continue
			case strings.Contains(line, " put "):
				background(t, shell("exec env "+line))
				continue
			case words[0] == "make":
				line = "cd '" + repository + "' && make -n " + words[1]
			case words[0] == "go":
				line = "cd '" + repository + "' && go list " + words[slices.IndexFunc(words, func(w string) bool { return strings.HasPrefix(w, "./") })]
			case words[0] == "promtool":
				line = "cd '" + repository + "' && " + line
			case words[1] == "sim" || words[1] == "compare":
				line += " --rounds 6"
			}
			if tool, _, _ := strings.Cut(match[1], " "); slices.Contains([]string{"glpsol", "cbc", "promtool", "make"}, tool) {
				if _, err := exec.LookPath(tool); err != nil {
					t.Logf("skipped, as %s is not installed: %s", tool, match[1])
					continue
				}
			}
			if output, err := shell(line).CombinedOutput(); err != nil {
				t.Errorf("%s: %s: %v\n%s", path, match[1], err, output)
			}
		}
	}
	if copied, _ := os.ReadFile(filepath.Join(dir, "copy.mp4")); len(copied) != 50_000 {
		t.Errorf("the film's copy has %d bytes", len(copied))
	}
}

func TestConfigurationsInTheDocs(t *testing.T) {
	text := pages(t)[filepath.Join(root, "docs", "operating", "configuration.md")]
	blocks := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(text, -1)
	agent, forwarder := filepath.Join(t.TempDir(), "agent.yaml"), filepath.Join(t.TempDir(), "forwarder.yaml")
	must(t, os.WriteFile(agent, []byte(blocks[0][1]), 0o600))
	must(t, os.WriteFile(forwarder, []byte(blocks[1][1]), 0o600))
	_, err := config.LoadAgent(agent)
	must(t, err)
	_, err = config.LoadForwarder(forwarder)
	must(t, err)
}

func TestLinksInTheDocs(t *testing.T) {
	texts, punctuation := pages(t), regexp.MustCompile(`[^\pL\pN _-]`)
	for path, text := range texts {
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(text, -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			_, err := os.Stat(target)
			found := link[2] == ""
			for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(texts[target], -1) {
				found = found || strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-") == link[2]
			}
			if err != nil || !found {
				t.Errorf("%s links to %s, which is not there", path, link[0][1:])
			}
		}
	}
}
