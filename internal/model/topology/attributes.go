package topology

import (
	"cmp"
	"math"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

// attributes are a GML or GraphML element's values, by their names in lower case.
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
	latitude, latitudeErr := number(a.first("latitude", "lat"))
	longitude, longitudeErr := number(a.first("longitude", "lon", "lng"))
	if latitudeErr == nil && longitudeErr == nil && math.Abs(latitude) <= 90 && math.Abs(longitude) <= 180 {
		node.Place = &scenario.Place{Latitude: latitude, Longitude: longitude}
	}
	return nil
}

func (b *builder) attributedLink(line int, source, target string, a attributes) error {
	if source == "" || target == "" {
		return b.errorf(line, "the edge lacks a source or a target: give both")
	}
	return b.link(line, source, target, a.first(metricNames...), milliseconds(a.first(delayNames...)))
}
