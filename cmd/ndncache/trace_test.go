package main

import (
	"os"
	"strings"
	"testing"
)

func TestSeveralFilesMakeOneTrace(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"web.csv":   "time,url,size\n04/03/2025 00:01,/a,500\n04/03/2025 00:02,http://localhost/up,9\n",
		"web.csv.1": "url;time;size\n/a;03/03/2025 23:59;500\n",
	} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if r := commandResult[traceResult](t, "trace web.csv web.csv.1 --trace-dates day-first"); r.Requests != 3 || r.Objects != 2 {
		t.Errorf("%+v", r)
	}
	if _, _, err := runLine(t, "trace web.csv*"); err == nil || !strings.Contains(err.Error(), "--trace-dates") {
		t.Errorf("dates in doubt: %v", err)
	}
	const plan = "plan placement line:2 --trace web.csv --trace web.csv.1 --trace-dates day-first --budget 1kB --entries n1 --out "
	if _, _, err := runLine(t, plan+"web.csv.1"); err == nil || !strings.Contains(err.Error(), "already uses that file") {
		t.Errorf("a plan over the second file: %v", err)
	}
	_, notes, err := runLine(t, plan+"plan.json")
	written, _ := os.ReadFile("plan.json")
	if err != nil || !strings.Contains(notes, "over 2m1s") || !strings.Contains(string(written), `"/a"`) || strings.Contains(string(written), "localhost") {
		t.Errorf("%v\n%s%s", err, notes, written)
	}
}
