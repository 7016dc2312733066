package pins

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/test/testkit"
	pb "github.com/ndncache/ndncache/proto"
)

const film = "/v/film/a"

var filmBytes = bytesOf(film, segments)

func wholeFilm() *pb.Pin { return &pb.Pin{Name: film, SizeBytes: filmBytes} }

func TestAPlanHoldsWhatItNamesAndNoMore(t *testing.T) {
	for what, c := range map[string]struct {
		pin  *pb.Pin
		want int64
	}{
		"a whole object":      {wholeFilm(), filmBytes},
		"one of unknown size": {&pb.Pin{Name: film}, filmBytes},
		"some segments":       {&pb.Pin{Name: film, Segments: "2-4"}, bytesOf(film, 3)},
		"one segment by name": {&pb.Pin{Name: film + "/seg=5"}, bytesOf(film, 1)},
	} {
		t.Run(what, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, roomy)
			r.put(plan("p", c.pin))
			status := r.done("p")
			if status.GetHeldPins() != 1 || status.GetHeldBytes() != c.want || r.pinnedBytes() != c.want {
				t.Errorf("%v, with %d bytes pinned, want %d", status, r.pinnedBytes(), c.want)
			}
		})
	}
}

func TestAPinAsksForCreditAndFetchesNothingWithoutIt(t *testing.T) {
	t.Parallel()
	r := newRig(t, filmBytes-1)
	r.put(plan("p", wholeFilm()))
	status := r.await("p", "has a problem", func(s *pb.PlanStatus) bool { return len(s.GetProblems()) > 0 })
	if status.GetProblems()[0].GetProblem() != "waiting for credit" || r.asked.Load() != 0 {
		t.Errorf("%v, after %d Interests", status, r.asked.Load())
	}
	if need := r.Summarise(nil).Need; !slices.Equal(need, []int64{filmBytes}) {
		t.Errorf("it asks for %v, want %d", need, filmBytes)
	}
	r.grant(filmBytes)
	if status := r.done("p"); status.GetHeldBytes() != filmBytes {
		t.Errorf("with credit: %v", status)
	}
}

func TestContentStaysUntilTheLastPlanThatNamesItGoes(t *testing.T) {
	t.Parallel()
	r := newRig(t, roomy)
	r.put(plan("first", wholeFilm()))
	r.put(plan("second", wholeFilm()))
	r.done("second")
	r.put(plan("first"))
	r.done("second")
	if list := r.List("", false); len(list) != 1 || r.pinnedBytes() != filmBytes {
		t.Errorf("the plans are %v, with %d bytes pinned, want one with %d", list, r.pinnedBytes(), filmBytes)
	}
	r.put(plan("second"))
	testkit.Until(t, "nothing is pinned", func() bool { return r.pinnedBytes() == 0 })
}

func TestAPinThatFailsIsReportedAndHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	r := newRig(t, roomy)
	r.put(plan("p", &pb.Pin{Name: "/v/missing", SizeBytes: 1}, wholeFilm()))
	status := r.done("p")
	if status.GetHeldPins() != 1 || status.GetFailedPins() != 1 || r.Summarise(nil).Failed != 1 {
		t.Fatalf("got %v", status)
	}
	if problem := status.GetProblems()[0]; problem.GetName() != "/v/missing" || !strings.Contains(problem.GetProblem(), "Nack") {
		t.Errorf("the problem is %v", problem)
	}
}

func TestAVersionThatWaitsIsSavedBesideTheOneInForce(t *testing.T) {
	t.Parallel()
	r := newRig(t, roomy)
	later := plan("p", &pb.Pin{Name: "/v/film/b", SizeBytes: 5})
	later.StartUnixSeconds = time.Now().AddDate(1, 0, 0).Unix()
	r.put(plan("p", wholeFilm()))
	r.put(later)

	saved, _, err := r.file.LoadPlans()
	testkit.Check(t, err)
	restarted, err := New(r.Node, saved)
	testkit.Check(t, err)
	if list := restarted.List("p", false); len(list) != 2 || list[0].GetState() != planfile.Fetching || list[1].GetState() != planfile.Scheduled {
		t.Errorf("after a restart the versions are %v", list)
	}
	if need := restarted.Summarise(nil).Need; !slices.Equal(need, []int64{filmBytes}) {
		t.Errorf("after a restart it asks for %v, want the %d of the version in force", need, filmBytes)
	}
}

func TestAPlanThatCannotBeSavedIsNotTakenUp(t *testing.T) {
	full := errors.New("the disk is full")
	k, err := New(Node{Save: func([]*pb.NodePlan) error { return full }}, nil)
	testkit.Check(t, err)
	if err := k.Put(plan("p", wholeFilm())); !errors.Is(err, full) || len(k.List("", false)) > 0 {
		t.Errorf("got %v, and the plans %v", err, k.List("", false))
	}
}

func TestWeighingMeasuresSizesByPoolAndPinsNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t, roomy)
	tenants := []tenancy.Tenant{{Name: "b", Prefix: string(name("/v/film/b"))}}
	bytes, measured, err := r.Weigh(t.Context(), plan("p", &pb.Pin{Name: film}, &pb.Pin{Name: "/v/film/b", SizeBytes: 5}), tenants, true)
	testkit.Check(t, err)
	if !slices.Equal(bytes, []int64{filmBytes, 5}) || len(measured) != 1 || measured[0].GetSizeBytes() != filmBytes {
		t.Errorf("it weighs %v and measures %v, want %d and 5", bytes, measured, filmBytes)
	}
	if r.pinnedBytes() != 0 || len(r.List("", false)) > 0 {
		t.Error("weighing changed the node")
	}
}

func TestAPlanIsNotDoneUntilItsHolderHasALink(t *testing.T) {
	t.Parallel()
	r := newRig(t, roomy)
	r.put(&pb.NodePlan{Name: "p", Steers: []*pb.Steer{{Name: film, Holder: "b", Cost: 1}}})
	status := r.await("p", "misses its holder", func(s *pb.PlanStatus) bool { return slices.Equal(s.GetUnreachable(), []string{"b"}) })
	if status.GetState() != planfile.Fetching {
		t.Errorf("with no link: %v", status)
	}
	link, _ := testkit.SocketPair(t)
	r.holder <- sock.New(link, 0).Plain()
	r.done("p")
}

func TestBadPlansAreRefused(t *testing.T) {
	for want, p := range map[string]*pb.NodePlan{
		"the plan's name":     plan("../p"),
		"not content":         plan("p", &pb.Pin{Name: "/localhost/nfd"}),
		"not from 0 to 1 PiB": plan("p", &pb.Pin{Name: film, SizeBytes: -1}),
		"the hint of":         plan("p", &pb.Pin{Name: film, Hint: "/localhop/x"}),
		"at least 1kbit/s":    {Name: "p", FetchRate: 1, Pins: []*pb.Pin{wholeFilm()}},
		"give a node's name":  {Name: "p", Steers: []*pb.Steer{{Name: film, Holder: "b", Cost: -1}}},
	} {
		k, err := New(Node{}, nil)
		testkit.Check(t, err)
		if invalid, refused := errors.AsType[Invalid](k.Put(p)); !refused || !strings.Contains(invalid.Error(), want) {
			t.Errorf("%v: got %v, want a refusal with %q", p, invalid.error, want)
		}
	}
}
