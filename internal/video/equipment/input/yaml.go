package input

import (
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/document"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/video/equipment"
)

// formatVersion is that of the YAML. A file that gives none is taken to be 1.
const formatVersion = 1

type problemFile struct {
	Version        *int
	Library, Costs map[string]string
	Sites, Models  []map[string]string
}

func (in *Input) addYAML(path string, text []byte) error {
	var d problemFile
	source, err := document.ParseYAML(path, text, &d)
	if err != nil {
		return err
	}
	if d.Version != nil && *d.Version != formatVersion {
		return source.Errorf("version", "this release reads version %d, not %d: use a newer ndncache", formatVersion, *d.Version)
	}
	form := Form{equipment.LibraryPart: {d.Library}, equipment.CostsPart: {d.Costs}, equipment.SitesPart: d.Sites, equipment.ModelsPart: d.Models}
	for _, part := range Parts {
		for i, texts := range form[part.Name] {
			key := part.Name
			if part.Noun != "" {
				key = fmt.Sprintf("%s[%d]", key, i)
			}
			r, err := yamlRow(source, key, part, texts)
			if err == nil {
				err = in.add(part, r)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// yamlRow reads keys as it would a table's headings, so demand_gbps is one too.
func yamlRow(source *document.Document, path string, part Part, texts map[string]string) (row, error) {
	at := func(path string) func(string) error {
		return func(message string) error { return source.Errorf(path, "%s", message) }
	}
	r := row{map[string]cell{}, at(path)}
	for _, key := range slices.Sorted(maps.Keys(texts)) {
		column, known := part.column(key)
		if !known || column.badUnit != "" {
			return r, source.Errorf(path+"."+strings.Trim(words.Quote(key), `"`), "unknown key: %s", words.Suggest(key, part.keys()))
		}
		if _, twice := r.cells[column.Key]; twice {
			return r, source.Errorf(path, "two keys give %s: keep one", column.Key)
		}
		r.cells[column.Key] = cell{text: texts[key], measure: column.measure, locate: at(path + "." + key)}
	}
	return r, nil
}

// plainScalar is text that YAML reads back as it is, without quotes.
var plainScalar = regexp.MustCompile(`^[\pL\d](?:[\pL\d ./_-]*[\pL\d])?$`)

// WriteYAML writes the request as a file that Load reads back to the same problem.
func (r *Request) WriteYAML(w io.Writer) error {
	var out strings.Builder
	fmt.Fprintf(&out, "# For ndncache plan equipment. Amounts are in %s.\nversion: %d\n", r.Problem.Currency, formatVersion)
	for _, part := range Parts {
		fmt.Fprintf(&out, "%s:\n", part.Name)
		for _, texts := range r.Form[part.Name] {
			var pairs []string
			for _, f := range part.Fields {
				if text := texts[f.Key]; text != "" {
					if !plainScalar.MatchString(text) || strings.EqualFold(text, "null") {
						text = strconv.Quote(text)
					}
					pairs = append(pairs, f.Key+": "+text+f.Unit())
				}
			}
			if part.Noun != "" {
				pairs = []string{"- {" + strings.Join(pairs, ", ") + "}"}
			}
			for _, line := range pairs {
				fmt.Fprintf(&out, "  %s\n", line)
			}
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}
