package ndn

// Numbering is one of the conventions by which a name's last component numbers a segment.
type Numbering uint8

// The conventions, newest first. Name.Segment knows only the first.
const (
	Typed      Numbering = iota // a component of type 50
	TypedEarly                  // of type 33, as in revision 2
	Marked                      // a generic one that starts with a zero byte, as in revision 1
)

const (
	typeEarlySegment = 33
	segmentMarker    = 0
)

// Numberings lists the conventions.
var Numberings = []Numbering{Typed, TypedEarly, Marked}

// AnySegment splits a name that ends in a segment number, by any convention.
func (n Name) AnySegment() (object Name, segment uint64, by Numbering, ok bool) {
	object, typ, value := n.last()
	switch {
	case typ == typeSegment:
	case typ == typeEarlySegment:
		by = TypedEarly
	case typ == typeGeneric && len(value) > 0 && value[0] == segmentMarker:
		by, value = Marked, value[1:]
	default:
		return n, 0, 0, false
	}
	segment, ok = natural(value)
	if !ok {
		return n, 0, 0, false
	}
	return object, segment, by, true
}

// Name names one of an object's segments.
func (by Numbering) Name(object Name, segment uint64) Name {
	object = object[:len(object):len(object)]
	switch by {
	case TypedEarly:
		return appendNatural(object, typeEarlySegment, segment)
	case Marked:
		_, digits, _, _ := element(appendNatural(nil, typeGeneric, segment))
		return appendElement(object, typeGeneric, append([]byte{segmentMarker}, digits...))
	}
	return object.AppendSegment(segment)
}
