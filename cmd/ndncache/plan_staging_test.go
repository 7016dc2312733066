package main

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/format/planfile"
)

const stagingCommand = "plan staging --fps 1 --buffer 12kB "

// inStagingFolder moves to a folder with two traces and a list of them.
func inStagingFolder(t *testing.T) {
	t.Helper()
	inFolder(t, map[string]string{
		"peaks.txt": "6000\n2000\n2000\n12000\n3000\n1000\n9000\n9000\n",
		"calm.txt":  "bits\n" + strings.Repeat("32000\n", 8),
		"films.csv": "trace,streams,unit,prefix\npeaks.txt,3,bytes,/studio/peaks\ncalm.txt,1,,/studio/calm\n",
	})
}

func TestStagingJSON(t *testing.T) {
	inStagingFolder(t)
	type answer struct {
		Cached      int64   `json:"cached_bytes"`
		Total       int64   `json:"total_bytes"`
		Rate        float64 `json:"rate_bits_per_second"`
		Utilisation float64 `json:"utilisation"`
	}
	for args, want := range map[string]answer{
		"peaks.txt --unit bytes --rate 32kbit/s --startup 3s": {6000, 44000, 32000, 0.95},
		"peaks.txt --unit bytes --budget 2kB":                 {2000, 44000, 42000, 1},
		"peaks.txt --unit bytes --budget 25%":                 {11000, 44000, 33000, 1},
		"--videos films.csv --budget 20kB":                    {20000, 76000, 104000, 1},
	} {
		var got answer
		out, notes, err := runLine(t, stagingCommand+args+" --json")
		if err != nil || json.Unmarshal([]byte(out), &got) != nil || got != want || !strings.Contains(notes, "peaks.txt: took the sizes for bytes") {
			t.Errorf("%s: %v\n%s%s", args, err, notes, out)
		}
	}
}

func TestStagingWritesAPlan(t *testing.T) {
	inStagingFolder(t)
	out, _, err := runLine(t, stagingCommand+"--videos films.csv --rate 34400bit/s --segment-size 1000 --overhead 75 --node east,west --out evening.json")
	if err != nil || !strings.Contains(out, "12 of 76 segments") {
		t.Fatalf("%v\n%s", err, out)
	}
	p, err := planfile.Load("evening.json")
	if err != nil || p.Name != "evening" || len(p.Items) != 1 || p.Items[0].Size != 12*1075 || p.Items[0].Segments.String() != "4-5,18-21,34,39-43" {
		t.Errorf("%+v, %v", p, err)
	}
}

func TestStagingKeepsItsAnswerIfAFileFails(t *testing.T) {
	inStagingFolder(t)
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("there is no full device")
	}
	out, _, err := runLine(t, stagingCommand+"calm.txt --budget 100% --out p.json --name evening --node a --prefix /a --html /dev/full")
	if err == nil || !strings.Contains(err.Error(), "--html") || !strings.Contains(out, "nothing crosses the WAN") {
		t.Errorf("%v\n%s", err, out)
	}
	if p, err := planfile.Load("p.json"); err != nil || p.Name != "evening" {
		t.Errorf("%+v, %v", p, err)
	}
}

func TestStagingRefusals(t *testing.T) {
	inStagingFolder(t)
	const calm = "calm.txt --rate 1kbit/s "
	expectRefusals(t, stagingCommand, map[string]string{
		"peaks.txt --rate 1kbit/s":         "add --unit",
		"--rate 1kbit/s":                   "--videos",
		"calm.txt":                         "either --rate",
		calm + "--budget 1kB":              "either --rate",
		"calm.txt --rate 0":                "cannot be 0",
		"calm.txt --rate 800":              "its unit",
		calm + "--buffer 0":                "add --buffer",
		calm + "--buffer 3999":             "raise --buffer to at least 4000",
		calm + "--startup -1s":             "out of range",
		calm + "--fps NaN":                 "not a frame rate",
		calm + "--segment-size 9000":       "at most 8800",
		calm + "--rtt -1s":                 "out of range",
		calm + "--out p":                   "add --node",
		calm + "--out p --node a":          "add --prefix",
		calm + "--name a":                  "add --out",
		calm + "--out p --node a --name=":  "--name:",
		calm + "--out p --node a/b":        "--node:",
		calm + "--prefix /a":               "add --out",
		calm + "--html calm.txt":           "already uses that file",
		calm + "--out p --node a --html p": "already uses that file",
	})
}
