// Package input turns what people write, in spreadsheets, YAML, flags and the
// design page, into an equipment problem. All of them become rows of text first,
// so that one table of fields and one set of checks serves them all.
package input

import (
	"iter"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/video/equipment"
)

// Field describes one value of the input.
type Field struct {
	Key, Label string
	usage      string // as a flag's: a word in back quotes names the value
	Default    string // what a blank stands for, in the field's unit
	Required   bool

	kind      *kind // nil for text
	low, high float64
	headings  []string // other names for its column, words apart
	number    func(p *equipment.Problem, row int) *float64
}

// Part is a group of fields. A list has any number of rows, and the others one.
type Part struct {
	Name   string
	Noun   string // for one row of a list; empty if this is no list
	Most   int    // rows
	Fields []Field
}

// Keys of the fields that hold text.
const (
	nameKey     = "name"
	curveKey    = "hit_curve"
	currencyKey = "currency"
)

// noLimit is the default of a limit.
const noLimit = "no limit"

const (
	maxMoney = 1e13
	maxRate  = 1e6 // Gbit/s
	maxKM    = 100_000
)

type problem = equipment.Problem

// Parts lists every field, in the order in which they are read and saved.
var Parts = []Part{
	{Name: equipment.LibraryPart, Most: 1, Fields: []Field{
		{Key: "items", Label: "Items", usage: "`number` of items, or videos, in the library", Required: true, kind: count, low: 1, high: 1e9,
			number: func(p *problem, _ int) *float64 { return &p.Files }},
		{Key: "new_items_per_week", Label: "New items a week", usage: "`number` of items added each week", Default: "0", kind: count, high: 1e7,
			number: func(p *problem, _ int) *float64 { return &p.NewFiles }},
		{Key: "item_size", Label: "Item size", usage: "mean `size` of an item", Default: "2.53", kind: gigabytes, low: 1e-6, high: 1e4,
			number: func(p *problem, _ int) *float64 { return &p.FileSize }},
		{Key: curveKey, Label: "Hit-ratio curve", usage: "hit-ratio `curve`: default, simulate, or the eight constants that fit prints", Default: "default"},
	}},
	{Name: equipment.CostsPart, Most: 1, Fields: []Field{
		{Key: currencyKey, Label: "Currency", usage: "`code` of the one currency that all amounts are in", Default: "USD"},
		{Key: "origin_startup", Label: "Origin start-up", usage: "`cost` of opening the origin", Default: "0", kind: money, high: maxMoney,
			number: func(p *problem, _ int) *float64 { return &p.OriginStartup }},
		{Key: "interface_price", Label: "Interface", usage: "`price` of a network interface, of which a fibre has two", Default: "10000", kind: money, high: maxMoney,
			number: func(p *problem, _ int) *float64 { return &p.Transport.InterfacePrice }},
		{Key: "dwdm_price", Label: "DWDM unit", usage: "`price` of a multiplexer, at each end of an uplink", Default: "25000", kind: money, high: maxMoney,
			number: func(p *problem, _ int) *float64 { return &p.Transport.DWDMPrice }},
		{Key: "amplifier_price", Label: "Amplifier", usage: "`price` of a line amplifier", Default: "10000", kind: money, high: maxMoney,
			number: func(p *problem, _ int) *float64 { return &p.Transport.AmplifierPrice }},
		{Key: "fibre_price_per_km", Label: "Fibre, per km", usage: "`price` of a kilometre of fibre", Default: "6", kind: money, high: maxMoney,
			number: func(p *problem, _ int) *float64 { return &p.Transport.FibrePrice }},
		{Key: "fibres_per_dwdm", Label: "Fibres per DWDM unit", usage: "`number` of fibres that one multiplexer combines", Default: "16", kind: count, low: 1, high: 10_000,
			number: func(p *problem, _ int) *float64 { return &p.Transport.FibresPerDWDM }},
		{Key: "fibre_rate", Label: "Fibre rate", usage: "`rate` that one fibre carries", Default: "10", kind: rate, low: 1e-3, high: maxRate,
			number: func(p *problem, _ int) *float64 { return &p.Transport.FibreRate }},
		{Key: "amplifier_spacing", Label: "Amplifier spacing", usage: "`distance` between amplifiers", Default: "75", kind: distance, low: 1, high: maxKM,
			number: func(p *problem, _ int) *float64 { return &p.Transport.AmplifierSpacing }},
	}},
	{Name: equipment.SitesPart, Noun: "site", Most: equipment.MaxSites, Fields: []Field{
		{Key: nameKey, Label: "Site", Required: true, headings: []string{"site name", "site id", "location", "node", "city", "pop"}},
		{Key: "demand", Label: "Demand", usage: "what its clients draw at the peak", Required: true, kind: rate, high: maxRate,
			headings: []string{"peak demand", "peak load", "peak traffic", "peak", "load", "traffic"},
			number:   func(p *problem, i int) *float64 { return &p.Sites[i].Demand }},
		{Key: "startup", Label: "Start-up", usage: "cost of opening the site, paid if it gets a server", Default: "0", kind: money, high: maxMoney,
			headings: []string{"start up cost", "set up cost", "set up", "fixed cost"},
			number:   func(p *problem, i int) *float64 { return &p.Sites[i].Startup }},
		{Key: "origin_distance", Label: "To origin", usage: "distance to the origin", Default: "0", kind: distance, high: maxKM,
			headings: []string{"distance to origin", "distance from origin", "origin", "distance", "d or"},
			number:   func(p *problem, i int) *float64 { return &p.Sites[i].OriginDistance }},
		{Key: "client_distance", Label: "To clients", usage: "mean distance to its clients", Default: "0", kind: distance, high: maxKM,
			headings: []string{"distance to clients", "distance to client", "clients distance", "d rc"},
			number:   func(p *problem, i int) *float64 { return &p.Sites[i].ClientDistance }},
		{Key: "uplink", Label: "Uplink", usage: "the most that it may draw from the origin", Default: noLimit, kind: rate, high: maxRate,
			headings: []string{"uplink limit", "uplink capacity", "max uplink"},
			number:   func(p *problem, i int) *float64 { return &p.Sites[i].Uplink }},
		{Key: "max_servers", Label: "Max servers", usage: "servers that it has room for", Default: noLimit, kind: count, high: 1e6,
			headings: []string{"maximum servers", "server limit"},
			number:   func(p *problem, i int) *float64 { return &p.Sites[i].MaxServers }},
	}},
	{Name: equipment.ModelsPart, Noun: "model", Most: equipment.MaxModels, Fields: []Field{
		{Key: nameKey, Label: "Model", Required: true, headings: []string{"model name", "server model", "server"}},
		{Key: "streaming", Label: "Streaming", usage: "what one server can send", Required: true, kind: rate, low: 1e-6, high: maxRate,
			headings: []string{"streaming capacity", "streaming rate", "throughput", "bandwidth"},
			number:   func(p *problem, i int) *float64 { return &p.Models[i].Streaming }},
		{Key: "storage", Label: "Storage", usage: "what one server holds", Required: true, kind: terabytes, low: 1e-6, high: 1e5,
			headings: []string{"storage capacity", "disk"},
			number:   func(p *problem, i int) *float64 { return &p.Models[i].Storage }},
		{Key: "price", Label: "Price", usage: "price of one server", Required: true, kind: money, high: maxMoney,
			headings: []string{"unit price", "unit cost", "cost"},
			number:   func(p *problem, i int) *float64 { return &p.Models[i].Price }},
	}},
}

// Settings yields the fields that are in no list, each of which has a flag.
func Settings() iter.Seq2[Part, Field] {
	return func(yield func(Part, Field) bool) {
		for _, part := range Parts {
			for _, f := range part.Fields {
				if part.Noun == "" && !yield(part, f) {
					return
				}
			}
		}
	}
}

// Unit is the unit of the field's default and of its text in a Form. It is empty
// for text, counts and money.
func (f Field) Unit() string {
	if f.kind == nil {
		return ""
	}
	return f.kind.unit
}

// Money reports whether the field is an amount of the problem's currency.
func (f Field) Money() bool { return f.kind == money }

// Text reports whether the field is something other than a number.
func (f Field) Text() bool { return f.kind == nil }

// Help says what the field means.
func (f Field) Help() string { return strings.ReplaceAll(f.usage, "`", "") }

// Usage is the help of the field's flag.
func (f Field) Usage() string {
	if f.Default == "" || f.Key == curveKey {
		return f.usage
	}
	return f.usage + " (default " + f.Default + f.Unit() + ")"
}

// Flag is the name of the flag that sets a field which is in no list.
func (f Field) Flag() string { return strings.ReplaceAll(f.Key, "_", "-") }

func (p Part) keys() (keys []string) {
	for _, f := range p.Fields {
		keys = append(keys, f.Key)
	}
	return keys
}

func partNamed(name string) Part {
	return Parts[slices.IndexFunc(Parts, func(p Part) bool { return p.Name == name })]
}
