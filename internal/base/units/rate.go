package units

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// maxRate is the largest rate accepted anywhere, in bytes a second: 1 Pbit/s.
const maxRate = 1e15 / 8

// Rate is bytes a second. It is a command-line flag value and a YAML scalar.
type Rate float64

var ratePattern = regexp.MustCompile(`^((?:\d+\.?\d*|\.\d+)(?:[eE]\+?\d{1,2})?)\s*((?i:[kmgt]i?)?)((?i:bits?/s|bps|bytes?/s)|b/s|B/s)$`)

// ParseRate reads a rate such as "800kbit/s", "1.5Mbps" or "10MB/s". It must have
// a unit, since a bare number could be bits or bytes. Letter case matters only
// between b/s and B/s.
func ParseRate(text string) (Rate, error) {
	if strings.TrimSpace(text) == "0" {
		return 0, nil
	}
	match := ratePattern.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return 0, fmt.Errorf("%q is not a rate: write a number that is not negative and its unit, such as 800kbit/s or 10MB/s", text)
	}
	value, _ := strconv.ParseFloat(match[1], 64) // the pattern admits only what it reads
	if prefix := strings.ToLower(match[2]); prefix != "" {
		value *= float64(multipliers[prefix+"b"])
	}
	if unit := match[3]; unit != "B/s" && !strings.HasPrefix(strings.ToLower(unit), "byte") {
		value /= 8
	}
	if value > maxRate {
		return 0, fmt.Errorf("rate %q is over the limit of 1 Pbit/s", text)
	}
	return Rate(value), nil
}

// Bits is the rate in bits a second.
func (r Rate) Bits() float64 { return 8 * float64(r) }

// Readable prints the rate for a person, in bits a second to about four digits.
func (r Rate) Readable() string {
	value, unit := r.Bits(), 0
	for value >= 999.95 && unit < 4 {
		value /= 1000
		unit++
	}
	return fmt.Sprintf("%.4g %sbit/s", value, [...]string{"", "k", "M", "G", "T"}[unit])
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (r *Rate) UnmarshalText(text []byte) error { return r.Set(string(text)) }

// Set implements pflag.Value.
func (r *Rate) Set(text string) error {
	rate, err := ParseRate(text)
	if err == nil {
		*r = rate
	}
	return err
}

// Type implements pflag.Value.
func (Rate) Type() string { return "rate" }

// String gives the exact rate, which ParseRate reads back. Zero is "0", so that
// help shows no default for it.
func (r Rate) String() string {
	if r == 0 {
		return "0"
	}
	return strconv.FormatFloat(r.Bits(), 'f', -1, 64) + "bit/s"
}
