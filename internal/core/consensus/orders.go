package consensus

import (
	"cmp"
	"errors"
	"slices"
	"strings"
)

// Kind is what an order is about.
type Kind string

// The kinds of order. The ledger acts on those that concern it, and carries the rest.
const (
	KindBudget     Kind = "budget"     // only as the statement that a budget's seal covers
	KindPrefix     Kind = "prefix"     // Subject is an ndn.Name; On caches it, and Off does not
	KindReclaim    Kind = "reclaim"    // Value is a Term's After, in nanoseconds
	KindRetire     Kind = "retire"     // Subject is a node that may be retired
	KindRevoke     Kind = "revoke"     // Subject is a certificate's fingerprint, and Value its holder
	KindSignatures Kind = "signatures" // On refuses a budget or a retirement that has no seal
)

// The values of an order that switches something.
const (
	On  = "on"
	Off = "off"
)

const (
	// maxOrders allows for a retirement and several revocations of every member.
	maxOrders = 4 * MaxMembers
	// maxOrderBytes holds the longest prefix, and a certificate with an RSA key.
	maxOrderBytes = 8 << 10
)

// Seal is an operator's signature. The ledger does not look inside Proof.
type Seal struct {
	Signed int64 // when, in Unix nanoseconds: of two seals on one statement the later is kept
	Proof  string
}

func (s Seal) compare(other Seal) int {
	return cmp.Or(cmp.Compare(s.Signed, other.Signed), strings.Compare(s.Proof, other.Proof))
}

// Order is an operator's word on one subject. The highest version counts.
type Order struct {
	Kind    Kind
	Subject string
	Version uint64 // 0 is a configured one
	Value   string
	Seal    Seal
}

// Verifier reports whether an operator whom the records do not bar has sealed an order.
type Verifier func(order Order, known *Records) bool

// ErrUnsigned refuses a change that no operator of the cluster has signed.
var ErrUnsigned = errors.New("the change does not carry a valid signature of an operator")

func compareSubjects(a, b Order) int {
	return cmp.Or(cmp.Compare(a.Kind, b.Kind), strings.Compare(a.Subject, b.Subject))
}

// laterOrder picks between two orders on one subject. Of two that were given at
// once the longer value wins, which of two numbers is the larger.
func laterOrder(own, other Order) (Order, bool) {
	order := cmp.Or(cmp.Compare(other.Version, own.Version), cmp.Compare(len(other.Value), len(own.Value)),
		strings.Compare(other.Value, own.Value), other.Seal.compare(own.Seal))
	if order > 0 {
		return other, true
	}
	return own, false
}

// Order is the order in force on a subject. If there is none, it has no value.
func (r *Records) Order(kind Kind, subject string) Order {
	none := Order{Kind: kind, Subject: subject}
	if i, found := slices.BinarySearchFunc(r.Orders, none, compareSubjects); found {
		return r.Orders[i]
	}
	return none
}

// NextOrder is the order, not yet sealed, that replaces the one in force on a subject.
func (r *Records) NextOrder(kind Kind, subject, value string) Order {
	return Order{Kind: kind, Subject: subject, Version: r.Order(kind, subject).Version + 1, Value: value}
}

func validOrders(orders []Order) bool {
	unsound := func(o Order) bool {
		return o.Version > maxTotal || o.Value == "" || len(o.Kind)+len(o.Subject)+len(o.Value)+len(o.Seal.Proof) > maxOrderBytes
	}
	return len(orders) <= maxOrders && ascending(orders, compareSubjects) && !slices.ContainsFunc(orders, unsound)
}

// RequiresSignatures reports whether the node refuses an unsigned budget or retirement.
func (l *Ledger) RequiresSignatures() bool {
	if order := l.records.Order(KindSignatures, ""); order.Version > 0 {
		return order.Value == On
	}
	return l.signedChanges
}

// Forgeries counts the records that the node has refused for want of a valid signature.
func (l *Ledger) Forgeries() uint64 { return l.forgeries }

// vet returns the records without those that are news and lack a valid seal.
func (l *Ledger) vet(offered *Records) *Records {
	vetted := *offered
	vetted.Orders = nil
	for _, order := range offered.Orders {
		_, news := laterOrder(l.records.Order(order.Kind, order.Subject), order)
		configured := order.Kind == KindReclaim && order.Version == 0 && order.Seal == Seal{}
		if news && (configured || l.sealed(order)) {
			vetted.Orders = append(vetted.Orders, order)
		}
	}
	if offered.Budget.supersedes(l.records.Budget) {
		vetted.Budget = l.vetBudget(offered.Budget)
	}
	if l.RequiresSignatures() {
		vetted.Retired = slices.DeleteFunc(slices.Clone(offered.Retired), func(r Retirement) bool {
			ordered := l.records.IsRetired(r.Name) || l.records.Order(KindRetire, r.Name).Version > 0 || vetted.Order(KindRetire, r.Name).Version > 0
			if !ordered {
				l.forgeries++
			}
			return !ordered
		})
	}
	if l.records.Term() == (Term{}) && vetted.Term() == (Term{}) { // nobody lapses in a cluster that never had leases
		vetted.Turns = nil
	}
	return &vetted
}

// vetBudget returns the offered budget if it may count, and otherwise the present one.
func (l *Ledger) vetBudget(offered Budget) Budget {
	sealNeeded := offered.Version > 0 && l.RequiresSignatures()
	if offered.Seal == (Seal{}) && !sealNeeded || l.sealed(offered.Order()) {
		return offered
	}
	return l.records.Budget
}

func (l *Ledger) sealed(order Order) bool {
	valid := l.verify == nil || l.verify(order, &l.records)
	if !valid {
		l.forgeries++
	}
	return valid
}

// Submit takes what an operator has sealed: orders, and a budget unless that is
// nil. It takes all or nothing. An order to retire a node still needs Retire.
func (l *Ledger) Submit(budget *Budget, orders []Order) error {
	change := Records{Budget: l.records.Budget, Orders: slices.SortedFunc(slices.Values(orders), compareSubjects)}
	statements := slices.Clone(orders)
	if budget != nil {
		change.Budget = *budget
		statements = append(statements, budget.Order())
	}
	switch err := change.Budget.check(); {
	case l.Barred():
		return errBarred
	case err != nil:
		return err
	case !validOrders(change.Orders) || len(l.records.Orders)+len(orders) > maxOrders:
		return errors.New("the orders are malformed, or the cluster's records are full")
	}
	for _, statement := range statements {
		if err := l.checkSuccessor(statement); err != nil {
			return err
		}
	}
	l.learn(&change)
	return nil
}

// ErrOvertaken refuses a change that was made on records that have since changed.
var ErrOvertaken = errors.New("another change has come first: check `ndncache status`, and try again")

// checkSuccessor accepts the next version of what is in force, or that under a new seal.
func (l *Ledger) checkSuccessor(next Order) error {
	present := l.records.Order(next.Kind, next.Subject)
	if next.Kind == KindBudget {
		present = l.records.Budget.Order()
	}
	endorsed := next.Version == present.Version && next.Value == present.Value
	final := next.Kind == KindRetire || next.Kind == KindRevoke // so no later version can be unknown here
	switch {
	case l.phase == Listening && !endorsed && !final:
		return ErrRecovering
	case next.Version != present.Version+1 && !endorsed:
		return ErrOvertaken
	case l.verify != nil && !l.verify(next, &l.records):
		return ErrUnsigned
	}
	return nil
}
