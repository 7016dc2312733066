package topology

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gosimple/unidecode"
	"golang.org/x/text/unicode/norm"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/nodename"
)

// rename makes the nodes' names safe and distinct. The first node to have a
// safe name keeps it.
func (b *builder) rename() {
	taken := map[string]bool{}
	var others []int
	for v, node := range b.Nodes {
		if folded := strings.ToLower(node.Name); nodename.Check(node.Name) == nil && !taken[folded] {
			taken[folded] = true
		} else {
			others = append(others, v)
		}
	}
	last := map[string]int{} // the last suffix tried for a stem
	var changes []string
	b.Labels = map[string]string{}
	for _, v := range others {
		stem := safeName(b.Nodes[v].Name)
		name, folded := stem, strings.ToLower(stem)
		for taken[strings.ToLower(name)] {
			last[folded] = max(last[folded]+1, 2)
			name = fmt.Sprintf("%s-%d", stem, last[folded])
		}
		changes = append(changes, words.Quote(b.Nodes[v].Name)+" to "+name)
		b.Labels[name] = b.Nodes[v].Name
		b.Nodes[v].Name, taken[strings.ToLower(name)] = name, true
	}
	if len(changes) > 0 {
		b.noticef("renamed %s whose name was repeated or not safe as a folder's: %s", words.Count(len(changes), "node"), strings.Join(changes, ", "))
	}
}

// safeName spells the letters of any script in ASCII, puts "_" for each run of
// other unsafe characters, and leaves room for a suffix.
func safeName(label string) string {
	var bare strings.Builder
	for _, r := range norm.NFKC.String(label) {
		if unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) {
			bare.WriteString(romanise(r))
		} else {
			bare.WriteRune(r)
		}
	}
	name := strings.Join(strings.FieldsFunc(bare.String(), func(r rune) bool { return !nodename.Allows(r) }), "_")
	name = strings.Trim(name[:min(len(name), nodename.MaxLength-len("-10000"))], "._-")
	if name == "" {
		return "node"
	}
	return name
}

// romanise drops a Latin letter's accents, and spells any other letter as it sounds.
func romanise(letter rune) string {
	if base := norm.NFD.String(string(letter))[0]; base < utf8.RuneSelf {
		return string(rune(base))
	}
	return strings.Trim(unidecode.Unidecode(string(letter)), `'"`+"`")
}
