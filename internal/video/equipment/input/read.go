package input

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/currency"
	"golang.org/x/text/unicode/norm"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/video/equipment"
	"github.com/ndncache/ndncache/internal/video/equipment/hitratio"
)

const maxName = 100 // characters

// Request is an input that has passed its checks.
type Request struct {
	Problem equipment.Problem
	Form    Form // the same, with blanks left blank
	Notices []string
}

// Solve is equipment.Solve, with the input's notes before the design's.
func (r *Request) Solve(ctx context.Context, method equipment.Method, compare bool) (*equipment.Design, error) {
	d, err := equipment.Solve(ctx, &r.Problem, method, compare)
	if err == nil {
		d.Notices = slices.Insert(d.Notices, 0, r.Notices...)
	}
	return d, err
}

// Read checks every value. If any must change, the error is an equipment.Faults
// that lists them all.
func (in *Input) Read(ctx context.Context) (*Request, error) {
	r := &Request{Form: Form{}, Notices: slices.Clone(in.notes)}
	r.Problem.Sites = make([]equipment.Site, len(in.parts[equipment.SitesPart]))
	r.Problem.Models = make([]equipment.Model, len(in.parts[equipment.ModelsPart]))
	var faults equipment.Faults
	for _, part := range Parts {
		rows, names := in.parts[part.Name], map[string]bool{}
		if len(rows) == 0 {
			faults = append(faults, equipment.Fault{Part: part.Name, Message: fmt.Sprintf("there are no %s: add at least one", part.Name)})
		}
		if len(rows) > part.Most {
			return nil, equipment.Faults{{Part: part.Name, Message: tooMany(part)}}
		}
		for i, row := range rows {
			texts := map[string]string{}
			for _, f := range part.Fields {
				text, err := r.read(part, f, i, row.cells[f.Key])
				if f.Key == nameKey && err == nil {
					if names[text] {
						err = fmt.Errorf("another %s is named %s: rename or remove one", part.Noun, words.Quote(text))
					}
					names[text] = true
				}
				texts[f.Key] = text
				if err != nil {
					faults = append(faults, equipment.Fault{Part: part.Name, Row: i, Key: f.Key, Message: err.Error()})
				}
			}
			r.Form[part.Name] = append(r.Form[part.Name], texts)
		}
	}
	if faults != nil {
		return nil, faults
	}
	r.settleCurrency()
	return r, r.settleCurve(ctx)
}

// read puts a cell in the problem, and returns its text for the Form.
func (r *Request) read(part Part, f Field, row int, c cell) (string, error) {
	c.text = strings.Join(strings.Fields(norm.NFC.String(c.text)), " ")
	if f.Default == noLimit && slices.Contains([]string{"", "-", "–", "—", noLimit, "none", "unlimited", "n/a"}, strings.ToLower(c.text)) {
		*f.number(&r.Problem, row) = equipment.Unlimited
		return "", nil
	}
	switch {
	case c.text == "" && f.Required:
		return "", fmt.Errorf("this is missing: give %s", cmp.Or(f.wanted(), "the "+part.Noun+" a name"))
	case f.Key == nameKey:
		if part.Name == equipment.SitesPart {
			r.Problem.Sites[row].Name = c.text
		} else {
			r.Problem.Models[row].Name = c.text
		}
		return c.text, checkName(c.text)
	case f.Key == currencyKey && c.text != "":
		m, ok := readMoney(c.text)
		if !ok || m.factor != 0 {
			return "", fmt.Errorf("%s is not a currency: write its code, such as USD or EUR", words.Quote(c.text))
		}
		return "", r.useCurrency(m.currency)
	case f.Text():
		return c.text, nil
	case c.text == "":
		value, _, err := f.kind.parse(cell{text: f.Default + f.Unit()})
		*f.number(&r.Problem, row) = value
		return "", err
	}
	value, code, err := f.kind.parse(c)
	unit := strings.TrimRight(" "+f.Unit(), " ")
	switch {
	case err != nil:
		return "", err
	case value < f.low || value > f.high:
		return "", fmt.Errorf("%s is out of range: write from %s to %s%s", words.Quote(c.text), formatNumber(f.low), formatNumber(f.high), unit)
	case f.kind == count && value != math.Trunc(value):
		return "", fmt.Errorf("%s is not a whole number: round it", words.Quote(c.text))
	}
	value = math.Abs(value) // of -0
	*f.number(&r.Problem, row) = value
	return formatNumber(value), r.useCurrency(code)
}

func (f Field) wanted() string {
	switch f.kind {
	case nil:
		return ""
	case count:
		return "the " + f.Help()
	}
	return fmt.Sprintf("the %s, such as %s", f.kind.noun, f.kind.example)
}

// checkName refuses what could disturb a terminal or reorder a page's text, so
// that a name is safe wherever it is printed.
func checkName(name string) error {
	if utf8.RuneCountInString(name) > maxName {
		return fmt.Errorf("the name is over the limit of %d characters: shorten it", maxName)
	}
	if strings.ContainsFunc(name, func(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) }) {
		return fmt.Errorf("%s holds a control character: remove it", words.Quote(name))
	}
	return nil
}

// useCurrency refuses a second currency. "$" goes with any that is written so.
func (r *Request) useCurrency(code string) error {
	dollar := func(code string) bool {
		unit, err := currency.ParseISO(code)
		return err == nil && strings.Contains(fmt.Sprint(currency.NarrowSymbol(unit)), "$")
	}
	switch known := r.Problem.Currency; {
	case code == "" || code == known || code == "$" && dollar(known):
	case known == "" || known == "$" && dollar(code):
		r.Problem.Currency = code
	default:
		return fmt.Errorf("this is in %s, and the other amounts are in %s: convert them to one currency", code, known)
	}
	return nil
}

// cheapestServer is a price under which the prices were more likely written in thousands.
const cheapestServer = 200

// settleCurrency warns where the default prices of transport may not be in the
// unit of the user's own.
func (r *Request) settleCurrency() {
	p, costs := &r.Problem, r.Form[equipment.CostsPart][0]
	if p.Currency == "$" {
		p.Currency = "USD"
	}
	costs[currencyKey], p.Currency = p.Currency, cmp.Or(p.Currency, "USD")
	var unset []string
	for _, f := range partNamed(equipment.CostsPart).Fields {
		if f.Money() && f.Default != "0" && costs[f.Key] == "" {
			unset = append(unset, f.Key)
		}
	}
	switch {
	case unset == nil:
	case !slices.ContainsFunc(p.Models, func(m equipment.Model) bool { return m.Price >= cheapestServer }):
		r.Notices = append(r.Notices, fmt.Sprintf("every server costs under %d %s, while transport has its default prices: if yours are in thousands, write them like 8k", cheapestServer, p.Currency))
	case p.Currency != "USD":
		r.Notices = append(r.Notices, fmt.Sprintf("transport's default prices are dollars of 2006, taken as %s unconverted: set %s", p.Currency, strings.Join(unset, ", ")))
	}
}

// settleCurve chooses the hit-ratio curve, which may take a short simulation.
func (r *Request) settleCurve(ctx context.Context) error {
	p, thesis := &r.Problem, hitratio.Thesis()
	l, text := p.Library(), r.Form[equipment.LibraryPart][0][curveKey]
	fault := func(format string, args ...any) error {
		return equipment.Faults{{Part: equipment.LibraryPart, Key: curveKey, Message: fmt.Sprintf(format, args...)}}
	}
	simulable, remedy := l.Files >= hitratio.MinFiles && l.Files <= hitratio.MaxFiles && l.NewFiles <= hitratio.MaxNewFiles, "set hit_curve to simulate"
	if !simulable {
		remedy = "set hit_curve to constants of your own"
	}
	var err error
	switch strings.ToLower(text) {
	case "", "default":
		p.Curve = hitratio.Default
		if !thesis.Covers(l) {
			r.Notices = append(r.Notices, "the default hit-ratio curve is fitted to 1,000 to 10,000 items and at most 100 new ones a week: for this library, "+remedy)
		}
	case "simulate":
		if !simulable {
			return fault("the simulation takes %d to %d items, and at most %d new ones a week: %s", hitratio.MinFiles, hitratio.MaxFiles, hitratio.MaxNewFiles, remedy)
		}
		samples, runErr := thesis.Only(l).Run(ctx, nil)
		if runErr != nil {
			return runErr
		}
		p.Curve, err = hitratio.Fit(samples)
		remedy = "set hit_curve to constants of your own"
	default:
		if p.Curve, err = hitratio.ParseCurve(text); err != nil {
			return fault("%v: write default, simulate, or K1 to K8 with commas between them", err)
		}
	}
	if err != nil {
		return fault("%v", err)
	}
	if !p.Curve.Plausible(l) {
		return fault("the curve gives no sensible hit ratios for %s and %d new a week: %s", words.Count(l.Files, "item"), l.NewFiles, remedy)
	}
	return nil
}
