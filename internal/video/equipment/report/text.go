// Package report words an equipment design for a terminal and for a page.
package report

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/chart"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/video/equipment"
)

// Amount writes money in whole units, with its thousands apart. Below 1,000 it
// keeps the hundredths.
func Amount(money float64) string {
	if money < 1000 && money != math.Round(money) {
		return fmt.Sprintf("%.2f", money)
	}
	digits := fmt.Sprintf("%.0f", money)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Percent writes a share to a tenth of a percent, or to two digits if it is smaller.
func Percent(share float64) string {
	if share > 0 && share < 0.001 {
		return strconv.FormatFloat(100*share, 'f', 1-int(math.Floor(math.Log10(100*share))), 64) + "%"
	}
	return words.Percent(share)
}

// Rate writes bits a second.
func Rate(bits float64) string { return equipment.FormatRate(bits / 1e9) }

// Servers writes a location's equipment, such as "9 × small".
func Servers(count int, model string) string {
	if count == 0 {
		return "none"
	}
	return fmt.Sprintf("%d × %s", count, model)
}

// Purchase says what to buy.
func Purchase(d *equipment.Design) string {
	equipped, servers := 0, 0
	for _, s := range d.Sites {
		equipped, servers = equipped+min(s.Servers, 1), servers+s.Servers
	}
	if equipped == 0 {
		return fmt.Sprintf("Install %s at the origin, and none at the sites", words.Count(d.Origin.Servers, "server"))
	}
	return fmt.Sprintf("Install %s at %d of %s and %d at the origin", words.Count(servers, "server"), equipped, words.Count(len(d.Sites), "site"), d.Origin.Servers)
}

// Verdict says how the design compares with the cheapest, and with having servers
// at the origin alone.
func Verdict(d *equipment.Design) string { return strings.TrimSpace(proof(d) + " " + alternative(d)) }

func proof(d *equipment.Design) string {
	if d.Optimal {
		return "No design costs less."
	}
	return fmt.Sprintf("That is %s above %s %s, which no design can beat.", Percent(d.Excess()), Amount(d.Bound), d.Currency)
}

func alternative(d *equipment.Design) string {
	central, text := d.Central, "With servers at the origin alone it would cost "+Amount(d.Central.Cost)+" "+d.Currency
	switch {
	case central.OverloadedUplinks > 0:
		return text + ", but overload " + words.Count(central.OverloadedUplinks, "uplink") + "."
	case central.Cost > d.Cost:
		return text + ", so the sites save " + Percent(1-d.Cost/central.Cost) + "."
	case central.Cost < d.Cost:
		return text + "."
	}
	return ""
}

func answer(d *equipment.Design) []string {
	return []string{
		fmt.Sprintf("%s, for %s %s.", Purchase(d), Amount(d.Cost), d.Currency),
		Verdict(d),
	}
}

func siteTable(d *equipment.Design) chart.Table {
	t := chart.Table{Head: []string{"Site", "Servers", "Storage", "Demand", "Hit ratio", "From origin", "Cost (" + d.Currency + ")"}}
	for _, s := range d.Sites {
		storage, hits, miss := "-", "-", Rate(s.Miss)
		if s.Servers > 0 {
			storage, hits = units.FormatDecimalSize(s.StorageBytes), Percent(s.HitRatio)
		}
		if s.Uplink != nil {
			miss += " of " + Rate(*s.Uplink)
		}
		t.Rows = append(t.Rows, []string{s.Name, Servers(s.Servers, s.Model), storage, Rate(s.Demand), hits, miss, Amount(s.Cost)})
	}
	o := d.Origin
	t.Rows = append(t.Rows, []string{"(origin)", Servers(o.Servers, o.Model), units.FormatDecimalSize(o.StorageBytes), Rate(o.Load), "-", "-", Amount(o.Cost)})
	return t
}

var partNames = []string{"start-up", "servers at sites", "servers at the origin", "uplinks", "delivery to clients"}

func parts(c equipment.Costs) []float64 {
	return []float64{c.Startup, c.SiteServers, c.OriginServers, c.Uplinks, c.Delivery}
}

func costTable(d *equipment.Design) chart.Table {
	t := chart.Table{Head: []string{"Cost (" + d.Currency + ")", "This design", "Origin alone"}}
	for i, name := range partNames {
		t.Rows = append(t.Rows, []string{name, Amount(parts(d.Costs)[i]), Amount(parts(d.Central.Costs)[i])})
	}
	t.Rows = append(t.Rows, []string{"in all", Amount(d.Cost), Amount(d.Central.Cost)})
	return t
}

func methodTable(d *equipment.Design) chart.Table {
	t := chart.Table{Head: []string{"Method", "Cost (" + d.Currency + ")", "Above the bound"}}
	for _, m := range equipment.Methods() {
		row := []string{m.Name + ": " + m.Title, "not run", "too many steps"}
		for _, o := range d.Methods {
			if o.Method == m.Name {
				row[1], row[2] = Amount(o.Cost), Percent(o.Excess())
			}
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// WriteText writes the answer and its tables, with tabs between cells.
func WriteText(w io.Writer, d *equipment.Design) {
	fmt.Fprintln(w, strings.Join(answer(d), "\n"))
	tables := []chart.Table{siteTable(d), costTable(d)}
	if d.Methods != nil {
		tables = append(tables, methodTable(d))
	}
	for _, t := range tables {
		t.WriteText(w)
	}
}
