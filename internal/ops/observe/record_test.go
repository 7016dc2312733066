package observe

import (
	"errors"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

func TestPacketsBecomeRequestsForWholeItems(t *testing.T) {
	c := &collector{Trace: Trace{nodes: []string{"a", "b"}}, index: map[string]int32{}, owed: map[[2]int32]int{}}
	routes := newBuilder(0)
	routes.addNode("a", &pb.Observation{Routes: []*pb.RouteStatus{{Prefix: "/v", Kind: "neighbour", Neighbour: "b", Cost: 1}}})
	routes.addNode("b", &pb.Observation{Routes: []*pb.RouteStatus{{Prefix: "/v", Kind: "local"}, {Prefix: "/far", Kind: "upstream", Cost: 1}}})
	fetch := func(seconds int64, node int32, uri string, packets uint32) {
		name, err := ndn.ParseName(uri)
		part := &pb.Recording{}
		for place := range packets {
			part.Packets = append(part.Packets, &pb.ServedPacket{UnixNanos: seconds * 1e9, Item: name, Place: place, SizeBytes: 100})
		}
		if err := errors.Join(err, c.add(node, part)); err != nil {
			t.Fatal(err)
		}
	}
	fetch(1, 0, "/v/film/seg=0", 3)
	fetch(4, 0, "/v/film/seg=0", 3)
	fetch(2, 1, "/far/a,b", 1)
	fetch(3, 1, "/v/film/seg=0", 3)
	c.finish(routes, false)
	var text strings.Builder
	const want = `time,node,item,size,origin
1.000000,a,/v/film/seg=0,300,b
2.000000,b,/far/a%2Cb,100,
3.000000,b,/v/film/seg=0,300,b
4.000000,a,/v/film/seg=0,300,b
`
	if err := c.Write(&text); err != nil || text.String() != want || c.Bytes != 1000 {
		t.Errorf("%d bytes, %v:\n%s", c.Bytes, err, &text)
	}
}
