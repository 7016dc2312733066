package topology

import (
	"regexp"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

var (
	// A node is a word, or a tuple as in NetworkX's grids.
	networkXEnds = regexp.MustCompile(`^(\([^()]*\)|[^\s,;|]+)[\s,;|]+(\([^()]*\)|[^\s,;|]+)$`)
	// A value is a string or a number, perhaps inside NumPy's np.float64().
	networkXAttribute = regexp.MustCompile(`'([^']*)':\s*(?:'([^']*)'|(?:np\.\w+\()?([^\s,})]+))`)
)

// readNetworkX reads the edge lists that NetworkX writes: "a b {'weight': 3}".
func readNetworkX(b *builder, text string) error {
	b.directed = true
	line := 0
	for row := range strings.Lines(text) {
		line++
		row = strings.TrimSpace(row)
		if table.IsBlank([]byte(row)) || row[0] == '#' {
			continue
		}
		before, dictionary, _ := strings.Cut(row, "{")
		ends := networkXPair(strings.TrimRight(before, `"`))
		if ends == nil || !strings.Contains(dictionary, "}") {
			return b.errorf(line, `%s is not an edge of a NetworkX edge list: write "a b {}", with another delimiter if names hold spaces`, words.Quote(row))
		}
		values := attributes{}
		for _, match := range networkXAttribute.FindAllStringSubmatch(dictionary, -1) {
			if match[3] != "None" {
				values[strings.ToLower(match[1])] = match[2] + match[3]
			}
		}
		if err := b.impliedLink(line, strings.TrimSpace(ends[0]), strings.TrimSpace(ends[1]), values); err != nil {
			return err
		}
	}
	return nil
}

// networkXPair finds two nodes in text that ends in the list's delimiter, or nil.
func networkXPair(text string) []string {
	if text == "" {
		return nil
	}
	delimiter, pair := text[len(text)-1:], text[:len(text)-1]
	if ends := strings.Split(pair, delimiter); len(ends) == 2 {
		return ends
	}
	if match := networkXEnds.FindStringSubmatch(strings.Trim(text, " \t,;|")); match != nil {
		return match[1:]
	}
	return nil
}
