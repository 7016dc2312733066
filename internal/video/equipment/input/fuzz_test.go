package input

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// FuzzLoad checks that any file gives sites within their ranges, or an error that names it.
func FuzzLoad(f *testing.F) {
	f.Add(sites + models)
	f.Add("sep=;\nPlan\nname;demand;startup\n;Gbit/s;k€\nOst;1,5;1.200\n# checked\nTotal;1,5\n" + strings.ReplaceAll(models, ",", ";"))
	f.Add("sites: [{name: a, demand: 4Gbit/s}]\nmodels: [{name: m, streaming_gbps: 2, storage: 1TB, price: 8k}]\ncosts: {currency: EUR}")
	f.Fuzz(func(t *testing.T, text string) {
		path := filepath.Join(t.TempDir(), "input")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		in := New()
		if err := in.Load(path); err != nil {
			if !strings.HasPrefix(err.Error(), path+":") || strings.Contains(err.Error(), "\x1b") {
				t.Errorf("%q", err)
			}
			return
		}
		library := Parts[0]
		in.SetFlag(library, library.Fields[0], "5000")
		in.SetFlag(library, library.Fields[len(library.Fields)-1], "default") // not a simulation
		r, err := in.Read(t.Context())
		if err != nil {
			if message := in.Locate(err).Error(); strings.Contains(message, "\x1b") {
				t.Errorf("%q", message)
			}
			return
		}
		for _, site := range r.Problem.Sites {
			if site.Name == "" || !(site.Demand >= 0 && site.Demand <= maxRate) {
				t.Errorf("%+v", site)
			}
		}
	})
}

func TestEndlessRowsAreRefused(t *testing.T) {
	if _, err := read(t, t.TempDir(), sites+strings.Repeat("#\n", maxRows)); err == nil || !strings.Contains(err.Error(), "over the limit of 100000 rows") {
		t.Error(err)
	}
}
