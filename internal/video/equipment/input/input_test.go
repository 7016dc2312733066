package input

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/video/equipment"
)

const (
	sites  = "name,demand (Gbit/s),startup,origin_distance (km),uplink (Gbit/s)\nZürich,18.5,12000,1240,\n\"Ost, 2\",4,20000,10,1.5\n"
	models = "name,streaming (Gbit/s),storage (TB),price\nsmall,2,2.5,8000\n"
)

// read takes the files 0, 1 and so on, which have no extension, and solves them.
func read(t *testing.T, dir string, files ...string) (*Request, error) {
	in := New()
	for i, text := range append([]string{"library: {items: 5000, new_items_per_week: 50}"}, files...) {
		path := filepath.Join(dir, fmt.Sprint(i))
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := in.Load(path); err != nil {
			return nil, err
		}
	}
	r, err := in.Read(t.Context())
	if err == nil {
		_, err = r.Solve(t.Context(), equipment.Methods()[0], false)
	}
	return r, in.Locate(err)
}

func TestFormsOfOneTable(t *testing.T) {
	dir := t.TempDir()
	want, err := read(t, dir, sites, models)
	if err != nil {
		t.Fatal(err)
	}
	if s := want.Problem.Sites[0]; s != (equipment.Site{Name: "Zürich", Demand: 18.5, Startup: 12000, OriginDistance: 1240, Uplink: equipment.Unlimited, MaxServers: equipment.Unlimited}) || want.Notices != nil {
		t.Fatalf("%+v, %q", s, want.Notices)
	}
	tabs := "Site\tPeak demand [Mbit/s]\tStart-up cost (k$)\tDistance to origin, km\tUPLINK GBPS\r\nZürich\t18500\t12\t1240\t-\r\nOst, 2\t4000\t20\t10\t1,5\r\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(tabs)
	for name, text := range map[string]string{
		"tabs": tabs, "UTF-16": utf16, "BOM": "\ufeff" + sites, "repeated header": strings.Replace(sites, "\n\"", "\nname,demand_gbps,startup,origin_km,uplink_gbit_s\n\"", 1),
		"German":         "sep=;\nPlan 2027;;;;;;\n;;;;;;\n;Name;;Demand (Gbit/s);Startup;Origin distance (km);Uplink (Gbit/s)\n;Z\xfcrich;;18,5;12.000;1.240;\n\n;Ost, 2;;4;20.000,00;10;1,5\n",
		"French":         "name;demand;startup;origin_distance;uplink\nZürich;18,5 Gbit/s;12\u202f000 $;1\u00a0240 km;none\nOst, 2;500 MB/s;20k;10000 m;1,5 Gbps",
		"formatted":      "name,\"Demand\n(Gbit/s)\",startup,origin (km),uplink (Gbit/s),Owner\nZürich,18.5,\"$12,000\",\"1,240\",,PoP\n\"Ost, 2\",4.000,\"$20,000.00\",1.0E+01,1.5,\n# checked\nTotal,22.5,,,,\n",
		"a row of units": "name|demand|startup|origin_distance|uplink\n|Gbit/s|k$|[km]|Gbit/s\nZu\u0308rich|１８.５|12|1240\nOst, 2|4|20|10|1.5",
		"YAML":           "Sites:\n- {name: Zürich, demand_gbps: 18.5, startup: 12k, origin_distance: 1240km}\n- {Name: 'Ost, 2', demand: 4 Gbit/s, startup: 20000, origin_distance: 10km, uplink: 1500Mbit/s}",
	} {
		if got, err := read(t, dir, text, models); err != nil || !reflect.DeepEqual(got.Problem, want.Problem) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
	if got, err := read(t, dir, "Models\n"+models+"\nSites\n"+sites); err != nil || !reflect.DeepEqual(got.Problem, want.Problem) {
		t.Errorf("both in one file: %+v, %v", got, err)
	}
}

func TestErrorsAndNotes(t *testing.T) {
	dir, head := t.TempDir(), "name,demand (Gbit/s),startup,uplink (Gbit/s),max_servers\n"
	many := head
	for i := range equipment.MaxSites + 1 {
		many += fmt.Sprint(i, ",1\n")
	}
	for _, c := range [][2]string{
		{"", "/1: the file is empty"},
		{"a,b\n1,2", "/1: found no header"},
		{head, "no rows"},
		{"name,demand\na,18", `/1:2: column "demand": "18" has no unit: write it like 18Gbit/s, or head the column "demand (Gbit/s)"`},
		{"name,demand (TB)\na,18", `/1:1: column "demand (TB)": "TB" is no unit for this rate`},
		{"name,uplink\na,1Gbps", `no column for demand`},
		{"name,demand,load\na,1,1", `both give demand`},
		{"name,demand_gbps,uplnk (Gbit/s)\na,1,1", `unknown column "uplnk (Gbit/s)": head it "uplink (Gbit/s)"`},
		{"name;demand_gbps\na;1,500", `write 1.5000 or 1500`},
		{"name;demand_gbps\na;1.500\nb;2,5\nc;2.5", `write 1.5000 or 1500`},
		{"name,demand_gbps\na,1,5", `/1:2: the row has more cells`},
		{head + `"19" rack,1`, "/1:2: a quote"},
		{head + "a,NaN", "not a number"}, {head + "a,#DIV/0!", "not a number"}, {head + "a,1e999", "not a number"}, {head + "a,1.2.3", "not a number"}, {head + "a,1 2", "not a number"},
		{head + "a,-1", "out of range"}, {head + "a,1e9", "out of range"}, {head + "a,1,-$5", "out of range"}, {head + "a,1,(5)", "no unit for"},
		{head + "a,1,1,1,2.5", "whole number"},
		{head + "a,", "missing"}, {head + ",1", "give the site a name"},
		{head + "a,1\na,2", `/1:3: column "name": another site is named "a"`},
		{head + "a\x1b[2J,1", "control character"}, {head + "a\u202e,1", "control character"}, {head + strings.Repeat("a", 101) + ",1", "100 characters"},
		{head + "a,1,5€\nb,1,$5", "this is in $, and the other amounts are in EUR"},
		{head + "a,1\nb,9,0,1,2", `/1:3: column "uplink (Gbit/s)": with room for 2 servers, no model can relieve an uplink of 1 Gbit/s at "b": raise uplink to 5 Gbit/s, or max_servers to 4`},
		{head + "a,9,0,0", "raise uplink to 1.68 Mbit/s, or lower new_items_per_week"},
		{many, "/1:5002: there are over the limit of 5000 sites"},
		{"version: 2", "/1:1: version: this release reads version 1"},
		{"sites:\n- name: a\n  demnd: 1Gbps", `/1:3: sites[0].demnd: unknown key: did you mean "demand"?`},
		{"sites:\n- name: a\n  demand: 4", `/1:3: sites[0].demand: "4" has no unit`},
		{"sites:\n- name: a", `/1:2: sites[0]: demand: this is missing`},
		{"costs: {currency: gold}", "not a currency"},
		{"library: {item_size: 0GB}", "out of range"},
		{"library: {items: 100000}\nsites: [{name: a, demand: 0}]", "set hit_curve to simulate"},
		{"library: {items: 9, hit_curve: simulate}\nsites: [{name: a, demand: 0}]", "constants of your own"},
		{"library: {hit_curve: 1 2}\nsites: [{name: a, demand: 0}]", "not eight constants"},

		{"name,demand_gbps,owner\na,1,x", `note: ` + dir + `/1:1: ignored 1 column ("owner")`},
		{"name,demand_gbps,startup\na,1,5,", "note: " + dir + "/1:2: the row has more cells"},
		{head + "a,1,5 kEUR", "note: transport's default prices"},
		{"library: {items: 20000}\nsites: [{name: a, demand: 0}]", "note: the default hit-ratio curve"},
	} {
		r, err := read(t, dir, c[0], models)
		got := fmt.Sprint(err)
		if err == nil {
			got = "note: " + strings.Join(r.Notices, "\n")
		}
		if !strings.Contains(got, c[1]) || (err == nil) != strings.HasPrefix(c[1], "note:") {
			t.Errorf("%.80q:\n got %s\nwant %s", c[0], got, c[1])
		}
	}
	if r, err := read(t, dir, sites, strings.Replace(models, "8000", "8", 1)); err != nil || !strings.Contains(fmt.Sprint(r.Notices), "write them like 8k") {
		t.Errorf("prices in thousands: %+v, %v", r, err)
	}
}

// Whatever passes the checks is the same problem in its Form and in its YAML.
func TestSavedInputReadsBack(t *testing.T) {
	name := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{"null", "~", "1e3", "a: b", "#x", "a, b}", "- x", `"'\`, "&a", "\u200d", "\ufeffa", "x\u00a0y"}))
	rapid.Check(t, func(rt *rapid.T) {
		form := Example()
		form["sites"][0][nameKey], form["models"][0][nameKey] = name.Draw(rt, "site"), name.Draw(rt, "model")
		form["costs"][0][currencyKey] = rapid.SampledFrom([]string{"", "eur", "$", "KRW"}).Draw(rt, "currency")
		form["library"][0][curveKey] = rapid.SampledFrom([]string{"", "0.9, 0, 0, 0, 0.1, 0, 0, 0"}).Draw(rt, "curve")
		for _, part := range Parts[1:] {
			for _, f := range part.Fields {
				if !f.Text() && f.kind != count {
					form[part.Name][0][f.Key] = fmt.Sprint(rapid.Float64Range(f.low, f.high).Draw(rt, f.Key))
				}
			}
		}
		first, err := form.Input().Read(t.Context())
		if faults, ok := err.(equipment.Faults); ok && faults[0].Key == nameKey { //nolint:errorlint // Read returns it bare
			return
		} else if err != nil {
			rt.Fatal(err)
		}
		var text bytes.Buffer
		saved := New()
		if err := first.WriteYAML(&text); err != nil {
			rt.Fatal(err)
		}
		if err := saved.addYAML("saved", text.Bytes()); err != nil {
			rt.Fatal(err, text.String())
		}
		for _, in := range []*Input{saved, first.Form.Input()} {
			if again, err := in.Read(t.Context()); !reflect.DeepEqual(again, first) {
				rt.Fatalf("%s\n got %+v, %v\nwant %+v", &text, again, err, first)
			}
		}
	})
}
