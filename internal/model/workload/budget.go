package workload

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// Budget is a size, or a percentage of a scenario's distinct bytes. It is a
// command-line flag value, whose zero value is no budget given.
type Budget struct {
	text    string
	bytes   int64
	percent float64
}

var defaultBudget = Budget{text: "10%", percent: 10}

// ParseBudget reads a budget such as "1GiB" or "10%".
func ParseBudget(text string) (Budget, error) {
	text = strings.TrimSpace(text)
	number, relative := strings.CutSuffix(text, "%")
	if !relative {
		bytes, err := units.ParseSize(text)
		if err != nil {
			return Budget{}, fmt.Errorf("%w; or write a percentage, such as 10%%", err)
		}
		return Budget{text: text, bytes: bytes}, nil
	}
	// Over 100% is of use, as an item may be held at every node.
	percent, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err != nil || !(percent >= 0 && percent <= 100*scenario.MaxNodes) {
		return Budget{}, fmt.Errorf("%s is not a percentage: write one such as 10%% or 0.5%%", words.Quote(text))
	}
	return Budget{text: text, percent: percent}, nil
}

// IsSet reports whether a budget was given.
func (b Budget) IsSet() bool { return b.text != "" }

// Bytes is the budget for a scenario, and the scenario's own if none was given.
func (b Budget) Bytes(s *scenario.Scenario) int64 {
	if !b.IsSet() {
		return s.Budget
	}
	return b.Of(s.CatalogueBytes())
}

// Of is the budget in bytes, where a percentage is of total. It is 0 if none was given.
func (b Budget) Of(total int64) int64 {
	if b.percent > 0 {
		return int64(min(math.Round(b.percent/100*float64(total)), units.MaxSize))
	}
	return b.bytes
}

// Apply returns a scenario with this budget, and with later changes of budget
// scaled to match. It shares all else with s, which is left as it is.
func (b Budget) Apply(s *scenario.Scenario) (*scenario.Scenario, error) {
	applied := *s
	applied.Budget, applied.Events = b.Bytes(s), slices.Clone(s.Events)
	for i, event := range s.Events {
		if event.Kind == scenario.SetBudget && s.Budget > 0 && applied.Budget != s.Budget {
			applied.Events[i].Budget = int64(min(math.Round(float64(event.Budget)/float64(s.Budget)*float64(applied.Budget)), units.MaxSize))
		}
	}
	least := applied.Budget
	for _, event := range applied.Events {
		if event.Kind == scenario.SetBudget {
			least = min(least, event.Budget)
		}
	}
	if problem := tenancy.Check(s.Tenants, least); problem != nil {
		return nil, fmt.Errorf("--budget %v: %w", b, problem)
	}
	return &applied, nil
}

// Set implements pflag.Value.
func (b *Budget) Set(text string) (err error) {
	*b, err = ParseBudget(text)
	return err
}

// Type implements pflag.Value.
func (Budget) Type() string { return "size|percent" }

// String gives the budget as it was written.
func (b Budget) String() string { return b.text }

// Share is a fraction above 0 and up to 1. It is a command-line flag value,
// written as "0.05" or "5%".
type Share float64

// Set implements pflag.Value.
func (s *Share) Set(text string) error {
	number, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if percent {
		value /= 100
	}
	if err != nil || !(value > 0 && value <= 1) {
		return fmt.Errorf("%s is not a share: write one above 0 and up to 1, such as 0.05 or 5%%", words.Quote(text))
	}
	*s = Share(value)
	return nil
}

// Type implements pflag.Value.
func (Share) Type() string { return "share" }

func (s Share) String() string { return strconv.FormatFloat(float64(s), 'g', -1, 64) }
