package staging

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Plan has each of the nodes hold the cached segments. The request must have had a layout.
func (r *Result) Plan(name string, nodes []string) (*planfile.Plan, error) {
	var holders []planfile.Holder
	for _, node := range nodes {
		holders = append(holders, planfile.Holder{Node: node})
	}
	p := &planfile.Plan{Name: name}
	for _, v := range r.Videos {
		if err := v.checkName(*r.request.Layout); err != nil {
			return nil, fmt.Errorf("%s: %w", v.Trace, err)
		}
		p.Items = append(p.Items, planfile.Item{Name: v.Prefix, Size: units.Size(v.StoredBytes), Segments: v.held, Holders: holders})
	}
	if err := p.Check(nil); err != nil {
		return nil, fmt.Errorf("the plan's %w", err)
	}
	// An item that lists no segments would have them all held.
	p.Items = slices.DeleteFunc(p.Items, func(item planfile.Item) bool { return len(item.Segments) == 0 })
	return p, nil
}

func (v *VideoResult) checkName(l Layout) error {
	if v.Prefix == "" {
		return errors.New("a plan needs the video's NDN name: add --prefix, or a prefix column to the list of --videos")
	}
	name, err := ndn.ParseName(v.Prefix)
	if err != nil {
		return err
	}
	if object, _, segmented := name.Segment(); segmented {
		return fmt.Errorf("%s names one segment: give %s", name, object)
	}
	plainest := ndn.Data{Name: name.AppendSegment(uint64(v.Segments.Total - 1)), Content: make([]byte, l.Size)}
	if least := int64(len(plainest.Encode())) - l.Size; l.Overhead < least {
		return fmt.Errorf("the name and the shortest signature add %d bytes to a packet, and --overhead allows %d: raise it", least, l.Overhead)
	}
	return nil
}
