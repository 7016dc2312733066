package differential

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	pb "github.com/ndncache/ndncache/proto"
)

// knownCase is a small network in which agents have done harm, or easily could.
type knownCase struct {
	name     string
	scenario string
	want     string // what the first ask gets
	wantNFD  string // if that is otherwise on NFD
	onlyNFD  bool
	linked   bool   // the agents must carry it themselves
	fault    string // a part of what the agent of a finds
}

var knownCases = []knownCase{
	{
		name: "routes that are not inherited keep their backup",
		scenario: `link a b; link a c; agent a /p/v; agent b /p/v; agent c /p/v
			route a /p b 10 capture; route a /p c 20 capture; produce b /p silent; produce c /p answers; ask a /p/v plain`,
		want: "c's Data for try 2", linked: true,
	},
	{
		name:     "a lost Interest is sent again to a hop with no agent",
		scenario: `link a b; agent a /p/v; route a /p b 10 capture; produce b /p answers-second; ask a /p/v plain`,
		want:     "b's Data for try 2",
	},
	{
		name: "a route overrides an inherited one on its face",
		scenario: `link a b; link a c; agent a /p; agent b /p; agent c /p
			route a /p c 10 inherit; route a /p b 100 inherit; route a / b 0 inherit
			produce b /p answers; produce c /p answers; ask a /p plain`,
		want: "b's Data for try 1", wantNFD: "c's Data for try 1", linked: true,
	},
	{
		name:     "a route of cost zero leaves nothing behind",
		scenario: `link a b; agent a /p/v; agent b /p/v; route a /p b 0 flaps; produce b /p answers; ask a /p/v plain`,
		want:     "b's Data for try 1", linked: true,
	},
	{
		name: "the best route leads back",
		scenario: `link a b; link b c; agent a /p; agent b /p; agent c /p
			route a /p b 10; route b /p a 10; route b /p c 20; produce c /p answers; ask a /p plain`,
		want: "c's Data for try 1", linked: true,
	},
	{
		name: "the best route leads back to a node with no agent",
		scenario: `link a b; link b c; agent b /p; agent c /p
			route a /p b 10; route b /p a 10; route b /p c 20; produce c /p answers; ask a /p plain`,
		want: "c's Data for try 1", linked: true,
	},
	{
		name:     "the only route leads back",
		scenario: `link a b; agent a /p; agent b /p; route a /p b 10 inherit; route b / a 10 inherit; ask a /p plain`,
		want:     "nothing", wantNFD: "Nack 150 for try 1",
	},
	{
		name: "scoped names keep their scope",
		scenario: `link a b; link b c; agent a /; agent b /; agent c /; route a / b 10 inherit; route b / c 10 inherit
			produce c /localhop/p answers; ask a /localhop/p plain; ask b /localhop/p plain; ask a /localhost/p plain`,
		want: "Nack 150 for try 1", onlyNFD: true, // ndnd gives every face on loopback a local scope
	},
	{
		name:     "the next agent lacks the prefix",
		scenario: `link a b; agent a /p /q; agent b /q; route a /p b 10; produce b /p answers; ask a /p plain`,
		want:     "b's Data for try 1", fault: "/p is not cached at b",
	},
	{
		name: "a capturing parent keeps the default route out",
		scenario: `link a b; link a c; agent a /p/v; agent b /p/v; agent c /p/v; route a /p c 10 inherit capture; route a / b 1 inherit
			produce b /p answers; produce c /p answers; ask a /p/v plain`,
		want: "c's Data for try 1", linked: true,
	},
	{
		name: "a node in transit fails over",
		scenario: `link a b; link b c; link b d; agent a /p; agent b /p; agent c /p; agent d /p
			route a /p b 10; route b /p c 10; route b /p d 20; produce c /p silent; produce d /p answers; ask a /p plain`,
		want: "d's Data for try 2", linked: true,
	},
	{
		name: "Data for several tries crosses each link once",
		scenario: `link a b; link b c; agent a /p; agent b /p; agent c /p
			route a /p b 0; route b /p c 0; produce c /p slow; ask a /p plain`,
		want: "c's Data for try 1", linked: true,
	},
	{
		name:     "large and hinted Interests get their Nacks",
		scenario: `link a b; agent a /p; agent b /p; route a /p b 10; ask a /p large; ask a /z hinted; ask a /p plain`,
		want:     "Nack 150 for try 1", onlyNFD: true,
	},
	{
		name: "a next hop is in the FIB alone",
		scenario: `link a b; link b c; link b d; agent a /p; agent b /p; agent c /p; agent d /p
			route a /p b 10; route b /p c 10; fib b /p/x d 10; produce c /p answers; produce d /p answers; ask a /p/x plain; ask a /p plain`,
		want: "d's Data for try 1", linked: true,
	},
	{
		name: "packets break the format",
		scenario: `link a b; link b c; agent a /p; agent b /p; agent c /p; route a /p b 10; route b /p c 10
			produce c /p answers; produce c /p/x unsigned; ask a /p irregular; ask a /p/x plain`,
		want: "c's Data for try 1", linked: true,
	},
	{
		name:     "the strategy is ASF",
		scenario: `link a b; agent a /p; agent b /p; route a /p b 10; strategy a /p asf; produce b /p answers; ask a /p plain`,
		want:     "b's Data for try 1", onlyNFD: true, fault: "the strategy of /p is asf",
	},
}

func TestKnownCases(t *testing.T) {
	var names []string
	for _, known := range knownCases {
		names = append(names, known.name)
	}
	onEach(t, func(t *testing.T, kind string) {
		if kind == "mixed" {
			t.Skip("skipped: what a case wants is known for one forwarder")
		}
		together(t, names, func(t *testing.T, i int) { knownCases[i].run(t, kind) })
	})
}

func (k knownCase) run(t *testing.T, kind string) {
	want := k.want
	if kind == "NFD" {
		want = cmp.Or(k.wantNFD, want)
	} else if k.onlyNFD {
		t.Skip("skipped: it needs NFD")
	}
	s := parse(k.scenario)
	c := compare(t, s, forwarders[kind], func(n *network) {
		says := func(f *pb.Finding) bool { return strings.Contains(f.GetDetail(), k.fault) }
		if k.fault != "" && !holds(cleanUpWithin, func() bool { return slices.ContainsFunc(n.report("a").GetFindings(), says) }) {
			t.Errorf("the agent does not say %q", k.fault)
		}
	})
	report(t, s, kind, c)
	if len(c.outcomes) > 0 && c.outcomes[0] != want || c.excused > 0 || k.linked && c.linked == 0 {
		t.Errorf("want %s, got %+v", want, c)
	}
}
