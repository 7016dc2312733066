package workload

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

// requested writes each request as "time node origin size".
func requested(t *testing.T, s *scenario.Scenario) string {
	t.Helper()
	requests, err := drain(t, s)
	if err != nil {
		t.Fatal(err)
	}
	var all []string
	for _, r := range requests {
		item := s.Items[r.Item]
		all = append(all, fmt.Sprint(r.At, " ", s.Nodes[r.Node].Name, " ", s.Nodes[item.Origin].Name, " ", item.Size))
	}
	return strings.Join(all, ", ")
}

func TestTracesSayWhereRequestsEnterAndItemsStart(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"net.csv":      "from,to\nSão Paulo,core\ncore,home\n",
		"net.yaml":     "budget: 1\nlinks: [{a: edge, b: core}, {a: core, b: home}]\nitems: [{name: /a, origin: home, size: 1}, {name: /b, origin: core, size: 1}]\ndemand: [{node: edge, item: /a, rate: 1}]",
		"recorded.csv": "time,node,item,size,origin,client\n1750000000,São Paulo,/a,80,home,u1\n1750000001.5,core,/b,90,Sao_Paulo,u1\n",
		"counted.csv":  "time,node,item,size,count\n0,edge,/a,80,2\n1,home,/b,90,1\n",
		"edge.log":     "0 /a 80\n2 /a 80\n",
		"home.log":     "1 /b 90\n",
	} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		network string
		traces  []string
		want    string
	}{
		{"net.csv", []string{"recorded.csv"}, "0s Sao_Paulo home 80, 1.5s core Sao_Paulo 90"},
		{"net.yaml", []string{"counted.csv"}, "0s edge home 80, 0s edge home 80, 1s home core 90"},
		{"net.yaml", []string{"*.log"}, "0s edge home 80, 1s home core 90, 2s edge home 80"},
		{"net.yaml", []string{"CORE=edge.log", "edge=home.log"}, "0s core home 80, 1s edge core 90, 2s core home 80"},
	} {
		s := load(t, c.network, Options{Trace: c.traces[0], MoreTraces: c.traces[1:], TraceClock: true})
		if got := requested(t, s); got != c.want {
			t.Errorf("%v: got %s, want %s", c.traces, got, c.want)
		}
	}
	if _, err := Load(t.Context(), "net.yaml", Options{Trace: "edgy=edge.log"}); err == nil || !strings.Contains(err.Error(), `no node "edgy": did you mean "edge"?`) {
		t.Error(err)
	}
}

func TestNamedItemsLeaveOutLocalNames(t *testing.T) {
	s, err := Load(t.Context(), "line:2", Options{Trace: save(t, "url\nhttp://localhost/up\n/localhop/nfd\n/localhosts/a\n"), TraceNames: true})
	if err != nil {
		t.Fatal(err)
	}
	if len(s.Items) != 1 || s.Items[0].Name != "/localhosts/a" || !strings.Contains(strings.Join(s.Notices, "\n"), "skipped 2 requests for names under /localhost") {
		t.Errorf("%v, %q", s.Items, s.Notices)
	}
}
