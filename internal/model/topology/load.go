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

const (
	// maxTextSize bounds a topology file; a scenario in JSON may be larger.
	maxTextSize = 64 << 20
	// headSize is how much of the text decides its format.
	headSize = 64 << 10
)

// format is a kind of topology file.
type format struct {
	name    string
	matches func(text []byte) bool
	read    func(b *builder, text string) error
}

// nearStart matches a pattern in the head of a text.
func nearStart(pattern string) func([]byte) bool {
	compiled := regexp.MustCompile(pattern)
	return func(text []byte) bool { return compiled.Match(text[:min(len(text), headSize)]) }
}

// formats are tried in order. What matches none is a scenario or a list of links.
var formats = []format{
	{"SNDlib XML", nearStart(`\A\s*<(?s:.*)<networkStructure[\s>]`), readSNDlibXML},
	{"GraphML", nearStart(`^\s*<`), readGraphML},
	{"node-link JSON", isNodeLink, readNodeLink},
	{"NDN testbed JSON", isTestbed, readTestbed},
	{"JSON list of links", nearStart(`\A\s*\[\s*\{`), readJSONLinks},
	{"DOT", nearStart(`(?i)\A(?:\s|(?://|#).*\n|/\*(?s:.*?)\*/)*(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|[^\s\[{]*)\s*\{`), readDOT},
	{"Mini-NDN", nearStart(`(?im)^[ \t]*\[[ \t]*(nodes|stations|switches|links)[ \t]*\]`), readMiniNDN},
	{"GML", nearStart(`(?im)^([^#:\n]*[ \t])?graph\s*\[`), readGML},
	{"ndnSIM", nearStart(`(?im)^[ \t]*(router|link)[ \t]*(#.*)?$`), readNDNSim},
	{"Rocketfuel map", nearStart(`(?m)^[ \t]*\d+\s+@.*->`), readRocketfuelMap},
	{"SNDlib", nearStart(`(?im)\A\s*\?SNDlib|^[ \t]*NODES[ \t]*\([ \t]*$`), readSNDlib},
	{"BRITE", nearStart(`(?im)^[ \t]*Topology:\s*\(\s*\d+\s+Nodes`), readBRITE},
	{"NetworkX edge list", nearStart(`\A(?:\s|#.*\n)*[^\s{:][^{:\n]*[\s,;|]"?\{(?:'.*)?\}"?[ \t]*(?:\n|\z)`), readNetworkX},
	{"CAIDA relationships", nearStart(`\A(?:\s|#.*\n)*(?:\d+\|\d+\|0(?:\|\w+)?\n)*\d+\|\d+\|(?:-1|0\|[a-z])|(?im)^#.*(?:<provider-as>|source:topology\|)`), readCAIDA},
	{"Inet", isInet, readInet},
	{"Pajek", nearStart(`(?im)^\*Vertices\s+\d`), refuse},
	{"Matrix Market", nearStart(`(?i)\A%%MatrixMarket`), refuse},
	{"DIMACS", nearStart(`(?m)\A(?:c.*\n)*p (?:edge|col|sp|max|min) \d+ \d+`), refuse},
}

// refuse is the reader of a format that could pass for a list of links.
func refuse(b *builder, _ string) error {
	return fmt.Errorf("%s: this is a %s file, which is not read: convert it to GraphML, GML or a list of links", b.path, b.Format)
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
	file, err := textio.OpenText(arg, maxTextSize)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // nothing was written
	if isJSONObject(file.Start()) {
		file.Limit(textio.MaxFileSize)
	}
	text, err := file.ReadAll()
	if err != nil {
		return nil, err
	}
	g, err := Parse(arg, text)
	if err == nil {
		g.Notices = append(g.Notices, file.Notices()...)
	}
	return g, err
}

// Parse reads text that textio.ReadFile has returned, and detects its format.
func Parse(path string, text []byte) (*Graph, error) {
	if len(bytes.TrimSpace(text)) == 0 {
		return nil, fmt.Errorf("%s: the file is empty: give a topology or a scenario", path)
	}
	name, read := "", readLinkList
	if i := slices.IndexFunc(formats, func(f format) bool { return f.matches(text) }); i >= 0 {
		name, read = formats[i].name, formats[i].read
	}
	namedAsScenario := slices.Contains([]string{".json", ".yaml", ".yml"}, strings.ToLower(filepath.Ext(path)))
	if name == "" && (namedAsScenario || scenarioPattern.Match(text[:min(len(text), headSize)])) {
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
