package probewire

import (
	"encoding/binary"
	"math"

	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/sideways"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Sideways is what a node and a neighbour that holds items for it tell each other. After
// its kind, each message has these fields. A number is an unsigned LEB128 varint, and a
// float and a mark are 4 bytes, big-endian.
//
//	listen    nothing
//	summary   premium (float), capacity (number), then the removed marks and the added
//	          ones, each list after its length (number)
//	referral  saving (float), packets (byte), size (number), the name's length (number), the name
//	saving    a float
//	wanted    nothing
//	gone      nothing
type Sideways struct {
	// From the node that asks:
	Listens  bool               // it wants summaries
	Referral *gradient.Referral // of its Item only the name is set, which points into the field
	Saving   float32            // as declared, for the frame's Interest

	// From the holder:
	Summary *sideways.Summary
	Wanted  bool // it lacks the Data for the frame's Nack, and would take it as a gift
	Gone    bool // it lacks it, and no longer announces the item
}

// AppendListen appends Sideways.Listens to a field, which it starts if it is empty.
func AppendListen(field []byte) []byte { return append(start(field), kindListen) }

// AppendSummary appends a summary to a field, which it starts if it is empty.
func AppendSummary(field []byte, s *sideways.Summary) []byte {
	field = appendFloat(append(start(field), kindSummary), s.Premium)
	field = binary.AppendUvarint(field, uint64(s.Capacity))
	for _, marks := range [][]sideways.Mark{s.Removed, s.Added} {
		field = binary.AppendUvarint(field, uint64(len(marks)))
		for _, mark := range marks {
			field = binary.BigEndian.AppendUint32(field, mark)
		}
	}
	return field
}

// AppendReferral appends a referral, whose name has at most MaxName bytes, to a field,
// which it starts if it is empty.
func AppendReferral(field []byte, r *gradient.Referral) []byte {
	field = appendFloat(append(start(field), kindReferral), r.Saving)
	field = binary.AppendUvarint(append(field, r.Packets), uint64(r.Size))
	field = binary.AppendUvarint(field, uint64(len(r.Name)))
	return append(field, r.Name...)
}

// AppendSaving appends Sideways.Saving to a field, which it starts if it is empty.
func AppendSaving(field []byte, saving float32) []byte {
	return appendFloat(append(start(field), kindSaving), saving)
}

// AppendRefusal appends Sideways.Wanted, or else Sideways.Gone, to a field, which it starts if it is empty.
func AppendRefusal(field []byte, wanted bool) []byte {
	if wanted {
		return append(start(field), kindWanted)
	}
	return append(start(field), kindGone)
}

// sideways reads one message into s, and reports whether it is valid.
func (r *reader) sideways(kind byte, s *Sideways) bool {
	switch kind {
	case kindSummary:
		quote := sideways.Quote{Premium: r.float(), Capacity: int64(r.number(math.MaxInt64))}
		s.Summary = &sideways.Summary{Quote: quote, Removed: r.marks(), Added: r.marks()}
		return quote.Premium >= 0
	case kindReferral:
		s.Referral = &gradient.Referral{Saving: r.float(), Packets: r.take(1)[0], Size: int64(r.number(maxItem))}
		s.Referral.Name = r.take(int(r.number(MaxName)))
		return s.Referral.Valid() && len(s.Referral.Name) > 0 && ndn.Name(s.Referral.Name).Valid()
	case kindSaving:
		s.Saving = r.float()
		return gradient.ValidCost(s.Saving)
	case kindListen:
		s.Listens = true
	case kindWanted:
		s.Wanted = true
	case kindGone:
		s.Gone = true
	}
	return true
}

func (r *reader) marks() (marks []sideways.Mark) {
	for count := r.number(sideways.MaxMarks); count > 0 && !r.failed; count-- {
		marks = append(marks, binary.BigEndian.Uint32(r.take(sideways.MarkBytes)))
	}
	return marks
}
