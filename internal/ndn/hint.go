package ndn

import "iter"

// Hint is the value of a ForwardingHint element: names by which to route an Interest.
type Hint []byte

// HintOf makes a hint of one name.
func HintOf(name Name) Hint { return appendElement(nil, typeName, name) }

// Names yields the hint's names, in order of preference.
func (h Hint) Names() iter.Seq[Name] {
	return func(yield func(Name) bool) {
		for typ, value, rest, ok := element(h); ok; typ, value, rest, ok = element(rest) {
			if typ == typeName && wellFormed(value) && !yield(value) {
				return
			}
		}
	}
}

func validHint(b []byte) bool {
	for len(b) > 0 {
		typ, value, rest, ok := element(b)
		if !ok || typ == typeName && !Name(value).Valid() {
			return false
		}
		b = rest
	}
	return true
}
