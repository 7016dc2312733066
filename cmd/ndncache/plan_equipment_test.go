package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"math"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/video/equipment"
)

const equipmentArgs = "sites.csv models.csv --items 5000 --new-items-per-week 50 --origin-startup 20k"

func TestPlanEquipment(t *testing.T) {
	besideExamples(t, ".")
	run := func(args string) string {
		out, _, err := runLine(t, "plan equipment "+args)
		if err != nil {
			t.Fatal(args, err)
		}
		return out
	}
	text := run(equipmentArgs + " --html report.html")
	if run("equipment.yaml") != text {
		t.Errorf("the manual's YAML gives something else than:\n%s", text)
	}
	if report, _ := os.ReadFile("report.html"); bytes.Count(report, []byte("<figure")) != 2 || !bytes.Contains(report, []byte("293,742 USD")) {
		t.Errorf("the report: %s", report)
	}

	var d equipment.Design
	out := run("equipment.yaml --origin-startup 0 --method CoFDH --compare --json")
	if err := json.Unmarshal([]byte(out), &d); err != nil || d.Optimal || math.Round(d.Bound) != 273742 || len(d.Methods) != 6 || *d.Sites[1].Uplink != 1e9 {
		t.Errorf("%s, %v", out, err)
	}
	// What fit prints is what simulate uses.
	_, flag, _ := strings.Cut(run("fit --items 20000 --new-items-per-week 50"), "To use it: ")
	if fitted := run("equipment.yaml --items 20000 " + flag); fitted != run("equipment.yaml --items 20000 --hit-curve simulate") || fitted == run("equipment.yaml --items 20000") {
		t.Errorf("with %s: %s", flag, fitted)
	}
}

func TestPlanEquipmentRefuses(t *testing.T) {
	besideExamples(t, ".")
	expectRefusals(t, "plan equipment", map[string]string{
		"":                                     "give files",
		"none.csv":                             "none.csv: no such file",
		"sites.csv --items 5000":               "there are no models",
		"sites.csv models.csv":                 "--items, or library.items in YAML: this is missing",
		"equipment.yaml --item-size 2":         `--item-size: "2" has no unit`,
		"equipment.yaml --items=":              "--items cannot be empty",
		"equipment.yaml --method igz":          `did you mean "igs"?`,
		"equipment.yaml --html equipment.yaml": "already uses that file",
		"equipment.yaml --html no/report.html": "folder does not exist",
		"serve --listen 127.0.0.1":             "--listen",
		"fit --items 5,000":                    "no thousands separator",
	})
}

func TestPlanEquipmentServe(t *testing.T) {
	besideExamples(t, ".")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	printed, out := io.Pipe()
	done := make(chan error, 1)
	go func() {
		done <- execute(ctx, out, io.Discard, strings.Fields("plan equipment serve "+equipmentArgs+" --item-size 1234MB"))
		_ = out.Close()
	}()
	line, _ := bufio.NewReader(printed).ReadString('\n')
	response, err := http.Get(regexp.MustCompile(`http://127\.0\.0\.1:\d+/`).FindString(line))
	if err != nil {
		t.Fatal(line, err)
	}
	page, _ := io.ReadAll(response.Body)
	_ = response.Body.Close()
	if !bytes.Contains(page, []byte(`"item_size":"1.234"`)) {
		t.Errorf("%s", page)
	}
	stop()
	if <-done != nil {
		t.Error("an interrupt is the way to stop, and no failure")
	}
}
