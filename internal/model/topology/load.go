package topology

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// maxTextSize bounds a topology file; a scenario may be larger.
const maxTextSize = 64 << 20

// formats are tried in order, by a pattern near the start of the text. What
// matches none is read as a list of links.
var formats = []struct {
	name    string
	pattern *regexp.Regexp
	read    func(b *builder, text string) error
}{
	{"GraphML", regexp.MustCompile(`^\s*<`), readGraphML},
	{"Mini-NDN", regexp.MustCompile(`(?im)^[ \t]*\[[ \t]*(nodes|stations|switches|links)[ \t]*\]`), readMiniNDN},
	{"GML", regexp.MustCompile(`(?im)^([^#:\n]*[ \t])?graph\s*\[`), readGML},
	{"ndnSIM", regexp.MustCompile(`(?im)^[ \t]*(router|link)[ \t]*(#.*)?$`), readNDNSim},
	{"Rocketfuel map", regexp.MustCompile(`(?m)^[ \t]*\d+\s+@.*->`), readRocketfuelMap},
}

var (
	specPattern     = regexp.MustCompile(`^[A-Za-z_-]{2,}:[^/\\]*$`)
	scenarioPattern = regexp.MustCompile(`(?im)\A(\s*#.*\n)*\s*\{|^[ \t]*["']?(budget|links|items|demand)["']?[ \t]*:(\s|$)`)
)

// IsSpec reports whether Load takes the argument for a generator, as it does
// when it reads like "grid:10x10" and names no file.
func IsSpec(arg string) bool {
	_, err := os.Lstat(arg)
	return err != nil && specPattern.MatchString(arg)
}

// Load returns the graph that a command's argument stands for: a topology file
// in any known format, a scenario file, or a generator, which the seed decides.
func Load(arg string, seed uint64) (*Graph, error) {
	if IsSpec(arg) {
		return Generate(arg, seed)
	}
	text, err := textio.ReadFile(arg)
	if err != nil {
		return nil, err
	}
	return Parse(arg, text)
}

// Parse reads text that textio.ReadFile has returned, and detects its format.
func Parse(path string, text []byte) (*Graph, error) {
	if len(bytes.TrimSpace(text)) == 0 {
		return nil, fmt.Errorf("%s: the file is empty: give a topology or a scenario", path)
	}
	head := text[:min(len(text), 64<<10)]
	name, read := "", readLinkList
	for _, format := range formats {
		if format.pattern.Match(head) {
			name, read = format.name, format.read
			break
		}
	}
	if name == "" && (scenarioPattern.Match(head) || slices.Contains([]string{".json", ".yaml", ".yml"}, strings.ToLower(filepath.Ext(path)))) {
		s, err := scenario.Parse(path, text)
		if err != nil {
			return nil, err
		}
		return fromScenario(s), nil
	}
	if len(text) > maxTextSize {
		return nil, fmt.Errorf("%s: the file is over the limit of %d MiB for a topology: check that it is the right one", path, maxTextSize>>20)
	}
	b := newBuilder(path, name)
	if err := read(b, string(text)); err != nil {
		return nil, err
	}
	return b.finish()
}
