package input

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/currency"
	"golang.org/x/text/width"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
)

// kind is a kind of quantity.
type kind struct {
	noun, example string
	unit          string // what values are converted to; if empty, a bare number will do
	read          func(unit string) (measure, bool)
}

// measure is what a unit means.
type measure struct {
	factor   float64 // 0 if the unit is only a currency
	currency string  // an ISO code, or "$"
}

// over fills in what a measure leaves open from its column's.
func (m measure) over(column measure) measure {
	return measure{cmp.Or(m.factor, column.factor), cmp.Or(m.currency, column.currency)}
}

var (
	count     = &kind{"count", "12", "", func(string) (measure, bool) { return measure{}, false }}
	money     = &kind{"amount", "8000 or 8k", "", readMoney}
	rate      = &kind{"rate", "18Gbit/s", "Gbit/s", readRate}
	gigabytes = &kind{"size", "2.5GB", "GB", sizeIn(1e9)}
	terabytes = &kind{"size", "6TB", "TB", sizeIn(1e12)}
	distance  = &kind{"distance", "40km", "km", func(unit string) (measure, bool) {
		factor := map[string]float64{"km": 1, "m": 1e-3, "mi": 1.609344, "miles": 1.609344}[strings.ToLower(unit)]
		return measure{factor: factor}, factor > 0
	}}
)

// perSecond is how a column's name spells "/s" where it can hold no slash.
var perSecond = regexp.MustCompile(`(?i)[_ ](?:per[_ ])?s(?:ec|econd)?$`)

func readRate(unit string) (measure, bool) {
	r, err := units.ParseRate("1 " + perSecond.ReplaceAllString(unit, "/s"))
	return measure{factor: r.Bits() / 1e9}, err == nil
}

func sizeIn(bytes float64) func(string) (measure, bool) {
	return func(unit string) (measure, bool) {
		size, err := units.ParseSize("1 " + strings.Replace(strings.ToLower(unit), "bytes", "b", 1))
		return measure{factor: float64(size) / bytes}, err == nil
	}
}

var moneyUnit = regexp.MustCompile(`^(k|m|thousands?|millions?)?[ _]*([$€£₹]|us\$|[a-z]{3})?[ _]*(k|m|thousands?|millions?)?$`)

func readMoney(unit string) (m measure, ok bool) {
	unit = strings.ToLower(unit)
	if code, err := currency.ParseISO(unit); err == nil { // before the k of KRW is taken for thousands
		return measure{currency: code.String()}, true
	}
	match := moneyUnit.FindStringSubmatch(unit)
	if match == nil || match[1] != "" && match[3] != "" {
		return m, false
	}
	if scale := match[1] + match[3]; scale != "" {
		m.factor = map[byte]float64{'k': 1e3, 't': 1e3, 'm': 1e6}[scale[0]]
	}
	m.currency = cmp.Or(map[string]string{"€": "EUR", "£": "GBP", "₹": "INR", "us$": "USD"}[match[2]], strings.ToUpper(match[2]))
	_, err := currency.ParseISO(m.currency)
	return m, err == nil || len(m.currency) <= 1
}

var (
	quantityPattern = regexp.MustCompile(`^([^\d.,+-]*?) ?([+-]?)([^\d.,+-]*?)([.,]?\d(?:[\d.,' ]*\d)?\.?)([eE][+-]?\d{1,3})? ?(\D*)$`)
	lookAlikes      = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", "'", "−", "-")
)

// quantity is a number as it was written, and the unit before or after it.
type quantity struct{ sign, digits, exponent, unit string }

func splitQuantity(text string) (quantity, bool) {
	m := quantityPattern.FindStringSubmatch(lookAlikes.Replace(width.Fold.String(text)))
	if m == nil || text[0] == '#' { // a spreadsheet's error, such as #DIV/0!
		return quantity{}, false
	}
	return quantity{m[2], m[4], m[5], strings.TrimSpace(m[1] + m[3] + " " + m[6])}, true
}

// number is the quantity without its unit.
func (q quantity) number() string { return q.sign + q.digits + q.exponent }

// parse returns a cell's value in the kind's unit, and any currency that it names.
func (k *kind) parse(c cell) (value float64, code string, err error) {
	q, ok := splitQuantity(c.text)
	if !ok {
		return 0, "", fmt.Errorf("%s is not a number: write one such as %s", words.Quote(c.text), k.example)
	}
	m := c.measure
	if q.unit != "" {
		own, known := k.read(q.unit)
		if !known {
			return 0, "", fmt.Errorf("%s is no unit for this %s: write it like %s", words.Quote(q.unit), k.noun, k.example)
		}
		m = own.over(m)
	}
	if value, err = c.notation.Parse(q.number(), k.unit == "" && m.factor == 0); err != nil {
		return 0, "", err
	}
	if m.factor == 0 && k.unit != "" && value != 0 {
		return 0, "", fmt.Errorf("%s has no unit: write it like %s%s", words.Quote(c.text), k.example, c.unitHint)
	}
	// Twelve digits undo the error of a change of unit, and are what a Form keeps.
	value, err = strconv.ParseFloat(strconv.FormatFloat(value*cmp.Or(m.factor, 1), 'g', 12, 64), 64)
	return value, m.currency, err
}

func formatNumber(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }
