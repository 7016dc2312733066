// Package tenantlist reads and writes the list of tenants that scenarios and
// configurations share.
package tenantlist

import (
	"fmt"
	"strings"

	"github.com/ndncache/ndncache/internal/base/document"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Written is a tenant as a scenario or a configuration lists it.
type Written struct {
	Name     string      `yaml:"name"`
	Prefix   string      `yaml:"prefix"`
	Lease    *units.Size `yaml:"lease"`
	Reactive *float64    `yaml:"reactive,omitempty"`
}

// Write gives a tenant as Read takes it.
func Write(t tenancy.Tenant) Written {
	w := Written{Name: t.Name, Prefix: ndn.Name(t.Prefix).String(), Lease: new(units.Size(t.Lease))}
	if t.Reactive != tenancy.ByTraffic {
		w.Reactive = &t.Reactive
	}
	return w
}

// Read checks the list that a document has under the key "tenants".
func Read(doc *document.Document, list []Written, budget int64) ([]tenancy.Tenant, error) {
	var tenants []tenancy.Tenant
	key := func(i int, field string) string { return fmt.Sprintf("tenants[%d].%s", i, field) }
	for i, w := range list {
		prefix, err := ndn.ParseName(w.Prefix)
		switch {
		case err != nil:
			return nil, doc.Errorf(key(i, "prefix"), "%w", err)
		case w.Lease == nil:
			return nil, doc.Errorf(key(i, "lease"), "missing: give the bytes leased, such as 64MiB")
		case w.Reactive != nil && *w.Reactive < 0:
			return nil, doc.Errorf(key(i, "reactive"), "a share cannot be negative")
		}
		t := tenancy.Tenant{Name: strings.Clone(w.Name), Prefix: string(prefix), Lease: int64(*w.Lease), Reactive: tenancy.ByTraffic}
		if w.Reactive != nil {
			t.Reactive = *w.Reactive
		}
		tenants = append(tenants, t)
	}
	if problem := tenancy.Check(tenants, budget); problem != nil {
		return nil, doc.Errorf(key(problem.Index, problem.Field), "%w", problem)
	}
	return tenants, nil
}
