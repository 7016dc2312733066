package forecast

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

func readHints(t *testing.T, text string) (*scenario.Scenario, []Count, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "hints")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	s := line(1)
	hints, _, err := ReadHints(path, s)
	return s, hints, err
}

const hintTable = "item,requests,size,origin\ny,1200,,\n/new,,1.5kB,B\n"

func TestHintTables(t *testing.T) {
	for _, text := range []string{hintTable, "Coming soon\n\nORIGIN;Size (kB);Item;Requests;Owner\n;;y;1.200\n;;;\nb;1,5;/new;;studio\n"} {
		s, hints, err := readHints(t, text)
		if err != nil || !slices.Equal(hints, []Count{{2, 1200}, {4, -1}}) || s.Items[4] != (scenario.Item{Name: "/new", Origin: 1, Size: 1500}) {
			t.Errorf("%q: %v, %v, %v", text, hints, s.Items, err)
		}
	}
	for text, want := range map[string]string{
		"item,requests\ny,many\n": "hints:2: requests:", "item\ny\nx\ny\n": "hints:4: item:", "item,size (ft)\ny,3\n": "no unit of size",
		"item,requests\ny,1,200\n": "more cells", "film,number\ny,3\n": "found no hints",
	} {
		if _, _, err := readHints(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzReadHints(f *testing.F) {
	f.Add(hintTable)
	f.Add("version: 1\nhints: [{item: y, requests: 7, size: 1kB, origin: b}]")
	f.Fuzz(func(t *testing.T, text string) {
		s, hints, _ := readHints(t, text)
		for _, hint := range hints {
			if s.Items[hint.Index].Size < 1 || !(hint.Requests == -1 || hint.Requests >= 0 && hint.Requests <= maxHinted) {
				t.Errorf("%+v for %+v", hint, s.Items[hint.Index])
			}
		}
	})
}
