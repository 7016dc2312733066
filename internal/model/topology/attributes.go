package topology

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// attributes are a node's or a link's values, by their names in lower case.
type attributes map[string]string

func (a attributes) first(names ...string) string {
	for _, name := range names {
		if a[name] != "" {
			return a[name]
		}
	}
	return ""
}

func (b *builder) attributedNode(line int, id string, a attributes) error {
	if id == "" {
		return b.errorf(line, "the node has no id: give it one")
	}
	node, err := b.node(line, id)
	if err != nil {
		return err
	}
	node.Name = cmp.Or(a.first("label", "name"), id)
	node.Place = a.place()
	return nil
}

var (
	latitudeNames  = []string{"latitude", "lat"}
	longitudeNames = []string{"longitude", "lon", "lng"}
)

// place is nil unless both coordinates are degrees.
func (a attributes) place() *scenario.Place {
	latitude, hasLatitude := table.Decimal(a.first(latitudeNames...))
	longitude, hasLongitude := table.Decimal(a.first(longitudeNames...))
	if !hasLatitude || !hasLongitude || math.Abs(latitude) > 90 || math.Abs(longitude) > 180 {
		return nil
	}
	return &scenario.Place{Latitude: latitude, Longitude: longitude}
}

func (b *builder) attributedLink(line int, source, target string, a attributes) error {
	if source == "" || target == "" {
		return b.errorf(line, "the edge lacks a source or a target: give both")
	}
	delay, unit := a.delay()
	return b.measuredLink(line, source, target, a.first(metricNames...), delay, unit)
}

// delay also gives the seconds in its unit, which a name such as delay_us may hold.
func (a attributes) delay() (delay string, unit float64) {
	delay = a.first(delayNames...)
	if delay != "" {
		return delay, millisecond
	}
	best := ""
	for name := range a {
		if isDelayName(name) && a[name] != "" && (best == "" || name < best) {
			best = name
		}
	}
	if best == "" {
		return "", millisecond
	}
	unit, _ = table.ReadHeading(best).Seconds()
	return a[best], unit
}

// isDelayName reports whether a name is a delay's, with a unit.
func isDelayName(name string) bool {
	if !slices.ContainsFunc(delayNames, func(start string) bool { return strings.HasPrefix(name, start) }) {
		return false
	}
	heading := table.ReadHeading(name)
	_, timed := heading.Seconds()
	return timed && slices.Contains(delayNames, heading.Name)
}

// impliedLink is attributedLink for a format in which a link declares its nodes.
func (b *builder) impliedLink(line int, source, target string, a attributes) error {
	if err := b.attributedLink(line, source, target, a); err != nil {
		return err
	}
	return b.mention(line, source, target)
}
