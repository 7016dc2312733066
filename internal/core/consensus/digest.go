package consensus

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// Digest sums up a node's records, so that peers send theirs only when they differ.
type Digest struct {
	First  uint64 // of what version 1 of the protocol carries; zero means that none was heard
	Second uint64 // of the rest; zero if there is none
}

func (r *Records) digest() Digest {
	first := make(encoder, 0, 64*len(r.Members))
	first.budget(r.Budget)
	first.retirements(r.Retired)
	for _, m := range r.Members {
		first.text(m.Name)
		first.number(uint64(len(m.Partners)))
		for _, partner := range m.Partners {
			first.text(partner)
		}
		first.number(m.Account.Serial)
		first.number(uint64(len(m.Account.Base)))
		for _, parts := range m.Account.Base {
			first.number(uint64(parts))
		}
		first.retirements(m.Account.Retired)
	}
	digest := Digest{First: xxhash.Sum64(first) | 1}
	if r.fitsFirstVersion() {
		return digest
	}

	second := first[:0]
	second.seal(r.Budget.Seal)
	second.number(uint64(len(r.Orders)))
	for _, order := range r.Orders {
		second.statement(order)
		second.text(order.Seal.Proof)
	}
	second.turns(r.Turns)
	for _, m := range r.Members {
		second.number(m.Term.Version)
		second.number(uint64(m.Term.After))
		second.turns(m.Account.Turns)
	}
	digest.Second = xxhash.Sum64(second) | 1
	return digest
}

// fitsFirstVersion reports whether version 1 of the protocol carries all of the records.
func (r *Records) fitsFirstVersion() bool {
	later := func(m *Member) bool { return m.Term != (Term{}) || len(m.Account.Turns) > 0 }
	return len(r.Orders) == 0 && len(r.Turns) == 0 && r.Budget.Seal == (Seal{}) && !slices.ContainsFunc(r.Members, later)
}

// Statement is the bytes that an order's proof is made over.
func (o Order) Statement() []byte {
	var e encoder
	e.statement(o)
	return e
}

// encoder writes values so that no two sequences of them have the same bytes.
type encoder []byte

func (e *encoder) number(n uint64) { *e = binary.AppendUvarint(*e, n) }

func (e *encoder) text(s string) {
	e.number(uint64(len(s)))
	*e = append(*e, s...)
}

func (e *encoder) budget(b Budget) {
	e.number(b.Version)
	e.number(uint64(b.Bytes))
	e.number(uint64(len(b.Tenants)))
	for _, t := range b.Tenants {
		e.text(t.Name)
		e.text(t.Prefix)
		e.number(uint64(t.Lease))
		e.number(math.Float64bits(t.Reactive + 1)) // the sum makes the two zeros one
	}
}

func (e *encoder) retirements(list []Retirement) {
	e.number(uint64(len(list)))
	for _, retirement := range list {
		e.text(retirement.Name)
		e.text(retirement.Heir)
	}
}

func (e *encoder) turns(list []Turn) {
	e.number(uint64(len(list)))
	for _, turn := range list {
		e.text(turn.Name)
		e.number(turn.Number)
	}
}

func (e *encoder) seal(s Seal) {
	e.number(uint64(s.Signed))
	e.text(s.Proof)
}

func (e *encoder) statement(o Order) {
	e.text(string(o.Kind))
	e.text(o.Subject)
	e.number(o.Version)
	e.text(o.Value)
	e.number(uint64(o.Seal.Signed))
}
