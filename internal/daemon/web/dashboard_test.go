package web

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/test/browsertest"
	pb "github.com/ndncache/ndncache/proto"
)

var noon = time.Date(2030, 1, 1, 12, 0, 2, 0, time.UTC)

// watch gives a function that looks at a source at so many seconds past noon.
func watch(t testing.TB, source Source) func(seconds int) *snapshot {
	var now time.Time
	w := &watcher{ctx: t.Context(), source: source, now: func() time.Time { return now }}
	return func(seconds int) *snapshot {
		now = noon.Add(time.Duration(seconds) * time.Second)
		return w.look()
	}
}

func TestViewersShareASnapshot(t *testing.T) {
	source := clusterOf(healthy("a"))
	w := &watcher{ctx: t.Context(), source: source, now: time.Now}
	start := time.Now()
	var viewers sync.WaitGroup
	for range 50 {
		viewers.Go(func() { w.look() })
	}
	viewers.Wait()
	if asked := source.clusters.Load(); asked > 1+int64(time.Since(start)/leastLife) {
		t.Errorf("the cluster was asked %d times in %v", asked, time.Since(start))
	}
}

func TestRates(t *testing.T) {
	a := healthy("a", "b")
	look := watch(t, clusterOf(a, healthy("b", "a")))
	for _, step := range []struct {
		seconds int
		bytes   uint64
		want    string
	}{
		{0, 5000, "–"}, {2, 5200, "100 B/s"}, {10, 7000, "200 B/s"},
		{12, 8200, "300 B/s"},                  // since second 2
		{14, 100, "0 B/s"},                     // a has restarted, so only the other direction is known
		{16, 9000, "4.3 KiB/s"},                // since the restart
		{200, 9900, "–"}, {202, 9900, "0 B/s"}, // nobody was looking
	} {
		a.Links[0].DataBytes = step.bytes
		if got := speed(look(step.seconds).dashboard().Links[0].Rate()); got != step.want {
			t.Errorf("at %d s: %s, not %s", step.seconds, got, step.want)
		}
	}
}

func TestSavingsAndTopItems(t *testing.T) {
	a, b := healthy("a"), healthy("b")
	sample := func(ago int64, saved, fetched float64) *pb.Sample {
		return &pb.Sample{UnixSeconds: noon.Unix() - 2 - ago, SavedCost: saved, FetchedCost: fetched}
	}
	a.History = []*pb.Sample{sample(3600, 0, 999), sample(60, 0, 100), sample(55, 20, 0), sample(0, 10, 0)}
	b.History = []*pb.Sample{sample(5, math.NaN(), -1), sample(0, 0, 10), sample(-5, 0, 999)}
	a.SavedCost, b.FetchedCost = 1, 3
	a.TopItems = []*pb.ItemStatus{{Name: "/once", StoredBytes: 10, Value: 3}, {Name: "/twice", StoredBytes: 10, Value: 2, RequestsPerSecond: 1}}
	b.TopItems = []*pb.ItemStatus{{Name: "/twice", StoredBytes: 10, Value: 2, RequestsPerSecond: 4}}
	source := clusterOf(a, b)
	look := watch(t, source)
	d := look(0).dashboard()
	if past := historyOf(source.cluster, noon); d.Saved != 0.75 || d.SavedAllAlong != 0.25 || past.sum(0, len(past)) != (costs{30, 110}) {
		t.Errorf("saved %v of late and %v in all, from %v", d.Saved, d.SavedAllAlong, past)
	}
	if got := fmt.Sprint(d.TopItems); got != "[{/twice [a b] 20 5 40} {/once [a] 10 0 30}]" {
		t.Error(got)
	}
	if d := look(120).dashboard(); d.Playing() || !d.Used() || d.Savings == "" {
		t.Errorf("after the traffic has ended: %+v", d)
	}
}

// troubled has every kind of fault.
func troubled(now time.Time) *fake {
	a, b, c, d, e := healthy("a", "b", "c", "gone"), healthy("b", "a", "d"), healthy("c", "a", "e"), healthy("d", "b"), healthy("e", "c")
	a.Links[0].Up, a.Links[2].Up, a.CertificateExpiryUnixSeconds = false, false, now.Add(31*day).Unix()
	b.State, b.Problem, b.CertificateExpiryUnixSeconds = stateRecovering, "waiting for gone", now.Add(9*day+time.Hour).Unix()
	c.DiskErrors, c.Problem, c.CertificateExpiryUnixSeconds = 2, "disk full", now.Unix()-1
	d.Attached, d.Problem, d.Links[0].Up = false, "no socket", false
	e.State, e.CertificateExpiryUnixSeconds = stateDraining, now.Add(time.Hour).Unix()
	source := clusterOf(a, b, c, d, e, &pb.NodeStatus{Name: "gone", Problem: "no answer"})
	source.cluster.Unconfirmed = []string{"b", "gone"}
	return source
}

func TestFaults(t *testing.T) {
	var got []string
	for _, f := range faultsOf(troubled(noon).cluster, noon) {
		got = append(got, fmt.Sprint(f.Severity, " ", f.Node, " ", f.What))
	}
	if want := []string{
		"critical c has a certificate that has expired",
		"critical d is not attached: no socket",
		"critical e has a certificate that expires within a day",
		"critical gone is silent",
		"warning  The budget is not confirmed by b, gone",
		"warning a has no link to b",
		"warning b is recovering: waiting for gone",
		"warning b has a certificate that expires in 9 days",
		"warning c has a problem: disk full",
		"warning c has had 2 disk errors",
		"warning e is draining",
	}; !slices.Equal(got, want) {
		t.Errorf("got:\n%s", strings.Join(got, "\n"))
	}
}

// random is a connected cluster with an hour of history.
func random(r *rand.Rand, count int, figure func() float64) *fake {
	nodes := make([]*pb.NodeStatus, count)
	for i := range nodes {
		n := healthy(fmt.Sprint("n", i))
		for range min(i, 2) {
			n.Links = append(n.Links, &pb.LinkStatus{Neighbour: fmt.Sprint("n", r.IntN(i)), Up: true, Cost: figure(), DataBytes: r.Uint64()})
		}
		n.StoredBytes, n.CreditBytes, n.SavedCost, n.FetchedCost = int64(figure()), int64(figure()), figure(), figure()
		n.TopItems = []*pb.ItemStatus{{Name: "/x", StoredBytes: int64(figure()), Value: figure(), RequestsPerSecond: figure()}}
		for age := range int64(samplesAnHour) {
			n.History = append(n.History, &pb.Sample{UnixSeconds: noon.Unix() - sampleSeconds*age, SavedCost: figure(), FetchedCost: figure()})
		}
		nodes[i] = n
	}
	source := clusterOf(nodes...)
	source.cluster.BudgetBytes, source.cluster.Advice = int64(figure()), &pb.Advice{SavedShare: figure()}
	return source
}

// Whatever figures nodes report, the page has no NaN, and each link's stroke joins its own two nodes.
func TestRandomClusters(t *testing.T) {
	discs := regexp.MustCompile(`cx="([\d.]+)" cy="([\d.]+)" r="[\d.]+"><title>(n\d+):`)
	strokes := regexp.MustCompile(`d="M([^"]*)" stroke-width="[\d.]+"><title>(n\d+) . (n\d+):`)
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 0))
		source := random(r, 1+r.IntN(14), func() float64 {
			return []float64{0, -1, 0.5, 1e6, 1e18, math.MaxFloat64, math.Inf(1), math.NaN()}[r.IntN(8)]
		})
		look := watch(t, source)
		look(0)
		text, err := look(2).page()
		must(t, err)
		page, at := string(text), map[string]string{}
		if bad := regexp.MustCompile(`.{0,40}(NaN|Inf|Zgotmpl).{0,40}`).FindString(page); bad != "" {
			t.Fatalf("seed %d: %s", seed, bad)
		}
		for _, disc := range discs.FindAllStringSubmatch(page, -1) {
			at[disc[3]] = disc[1] + " " + disc[2]
		}
		drawn := strokes.FindAllStringSubmatch(page, -1)
		if want := len(linksOf(source.cluster, nil)); len(drawn) != want {
			t.Fatalf("seed %d: %d strokes for %d links", seed, len(drawn), want)
		}
		for _, stroke := range drawn {
			if stroke[1] != at[stroke[2]]+"L"+at[stroke[3]] {
				t.Fatalf("seed %d: %s, with the nodes at %v", seed, stroke[0], at)
			}
		}
	}
}

func TestReportsStayTextInABrowser(t *testing.T) {
	t.Parallel()
	const markup = `"'></title></svg><img src=x onerror=alert(1)><script>alert(1)</script>`
	source := troubled(time.Now())
	odd := healthy(markup, "a", "\u202e"+markup)
	odd.State, odd.Version, odd.Problem, odd.StoredBytes = markup, markup, markup+strings.Repeat("long", 10_000), 1000
	odd.TopItems = []*pb.ItemStatus{{Name: markup + strings.Repeat("/long", 1000)}}
	source.own, source.cluster.Nodes, source.cluster.Unconfirmed = odd, append(source.cluster.Nodes, odd), []string{markup}
	source.cluster.Advice = &pb.Advice{ExtraBytes: 2048, SavedShare: 0.0234}
	url := serve(t, source)

	b := browsertest.Open(t, url)
	b.Await(`text('#hits .figure').startsWith('0 ')`) // so that it has been refreshed too
	b.Expect(`!one('img, main script') && !text('html').includes('\u202e') && text('main').length < 10000`)
	b.Expect(fmt.Sprintf(`['title', 'header', '#faults', '#topology', '#links', '#nodes', '#items', 'footer'].every(s => text(s).includes(%q))`, markup))
	b.Expect(`text('#verdict') == '12 faults' && all('.link.down').length == 3`)
	b.Expect(`text('#advice').includes('Another 10% of budget (2 KiB) would save about 2.3% ')`)
	for _, width := range []int{380, 1280} {
		b.Resize(width, 800)
		b.Expect(`document.documentElement.scrollWidth <= innerWidth`)
		b.Expect(`all('.chart, .scroll').every(e => e.scrollWidth <= e.clientWidth + 1)`)
		b.Shoot(fmt.Sprint("faults", width))
	}
	b.ExpectClean(url)

	source.hang.Store(true)
	b.Await(`!one('#lost').hidden`)
	source.hang.Store(false)
	b.Await(`one('#lost').hidden`)
}

func BenchmarkPage(b *testing.B) {
	for _, count := range []int{10, 100, 1000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			r := rand.New(rand.NewPCG(1, 0))
			s := watch(b, random(r, count, func() float64 { return 1e6 * r.Float64() }))(0)
			for b.Loop() {
				_, err := s.render()
				must(b, err)
			}
		})
	}
}

func TestTenantsAreShownAsText(t *testing.T) {
	source := clusterOf(healthy("a"))
	source.cluster.Tenants = []*pb.TenantStatus{{Name: "<b>films", Prefix: "/films", LeaseBytes: 4096, StoredBytes: 1024, Requests: 4, Hits: 3}}
	page, err := watch(t, source)(0).render()
	for _, want := range []string{"&lt;b&gt;films", `width="25.0%"`, "4 KiB", "75%"} {
		if _, section, _ := strings.Cut(string(page), `id="tenants"`); err != nil || !strings.Contains(section, want) {
			t.Errorf("no %s in %s: %v", want, section, err)
		}
	}
}

func TestWhatNeighboursServedIsShownOnlyWithReach(t *testing.T) {
	for want, sideways := range map[bool]*pb.Sideways{false: nil, true: {Reach: 1, FetchedBytes: 2048}} {
		a, b := healthy("a"), healthy("b")
		a.Sideways, b.Sideways = sideways, sideways
		page, err := watch(t, clusterOf(a, b))(0).render()
		if err != nil || strings.Contains(string(page), "off the path have served 4 KiB") != want {
			t.Errorf("%v: want the line to be %t in:\n%s", err, want, page)
		}
	}
}
