package main

import (
	"os"
	"regexp"
	"testing"

	"github.com/ndncache/ndncache/internal/format/config"
)

func TestSetupPage(t *testing.T) {
	page, err := os.ReadFile("../../docs/operating/setup.md")
	if err != nil {
		t.Fatal(err)
	}
	besideExamples(t, "examples")
	for _, command := range regexp.MustCompile(`(?m)^ndncache (.*)$`).FindAllSubmatch(page, -1) {
		if _, _, err := runLine(t, string(command[1])); err != nil {
			t.Fatalf("%s: %v", command[0], err)
		}
	}
	for folder, right := range map[string]func(*config.Agent) bool{
		"cluster/island": func(a *config.Agent) bool { return len(a.Founders) == 4 && *a.Neighbours[1].Cost == 9 },
		"sites/core":     func(a *config.Agent) bool { return a.Listen == "192.0.2.1:7464" },
		"local/n3":       func(a *config.Agent) bool { return a.Listen == "127.0.0.1:6467" },
		"north/city": func(a *config.Agent) bool {
			return a.Cluster == "north" && a.Budget == 2e12 && a.Store.Memory == 1<<30 && a.Prefixes[1] == "/news"
		},
	} {
		if a, err := config.LoadAgent(folder + "/agent.yaml"); err != nil || !right(a) {
			t.Errorf("%s: got %+v, %v", folder, a, err)
		}
	}

	const start = "init examples/network.txt --budget 1GiB --prefix /v --out "
	expectRefusals(t, "", map[string]string{
		start + "cluster":                               "already holds",
		start + "x --route /news":                       "write PREFIX=NODE",
		start + "x --store-memory 1MB":                  "give --store-dir",
		start + "x --hosts examples/hosts.txt --host b": "leave out --host",
		"add-node x --link core=far --dir cluster":      "not a number",
		"add-node x --link core --dir cluster/city":     "has no cluster.yaml",
		"reissue --dir cluster":                         "say whose",
		"reissue city --valid-days 99999 --dir cluster": "99999 days",
	})
}
