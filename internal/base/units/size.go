// Package units reads and prints quantities as people write them.
package units

import (
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

// MaxSize is the largest size accepted anywhere: 1 PiB.
const MaxSize = 1 << 50

// Size is a number of bytes. It is a command-line flag value and a YAML scalar.
type Size int64

var (
	sizePattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE]\+?\d{1,2})?\s*([A-Za-z]*)$`)
	multipliers = map[string]int64{
		"": 1, "b": 1,
		"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "pb": 1e15,
		"k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "p": 1e15,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40, "pib": 1 << 50,
	}
)

// ParseSize reads a size such as "512MiB", "6GB" or "1500". A bare number is
// bytes, letter case is ignored, and a fraction of a byte is dropped.
func ParseSize(text string) (int64, error) {
	match := sizePattern.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return 0, fmt.Errorf("%q is not a size: write a number that is not negative, with an optional unit, such as 512MiB or 6GB", text)
	}
	multiplier, known := multipliers[strings.ToLower(match[3])]
	if !known {
		return 0, fmt.Errorf("size %q has the unknown unit %q: use B, kB, MB, GB, TB, KiB, MiB, GiB or TiB", text, match[3])
	}
	value, _ := new(big.Rat).SetString(match[1] + match[2]) // the pattern admits only what Rat reads
	value.Mul(value, big.NewRat(multiplier, 1))
	if value.Cmp(big.NewRat(MaxSize, 1)) > 0 {
		return 0, fmt.Errorf("size %q is over the limit of 1 PiB", text)
	}
	return new(big.Int).Quo(value.Num(), value.Denom()).Int64(), nil
}

// FormatSize prints bytes for a person to read, to about three digits.
func FormatSize(bytes int64) string {
	if bytes < 1024 {
		return strconv.FormatInt(bytes, 10) + " B"
	}
	value, unit := float64(bytes)/1024, 0
	for value >= 1023.95 && unit < 4 {
		value /= 1024
		unit++
	}
	return fmt.Sprintf("%.1f %ciB", value, "KMGTP"[unit])
}

// FormatDecimalSize prints bytes in powers of 1,000, as storage is sold, to four digits.
func FormatDecimalSize[N int64 | float64](bytes N) string {
	value, unit := float64(bytes), 0
	for value >= 999.95 && unit < 6 {
		value /= 1000
		unit++
	}
	return fmt.Sprintf("%.4g %sB", value, [...]string{"", "k", "M", "G", "T", "P", "E"}[unit])
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Size) UnmarshalText(text []byte) error { return s.Set(string(text)) }

// Set implements pflag.Value.
func (s *Size) Set(text string) error {
	bytes, err := ParseSize(text)
	if err == nil {
		*s = Size(bytes)
	}
	return err
}

// Type implements pflag.Value.
func (Size) Type() string { return "size" }

// String gives the exact number of bytes, which ParseSize reads back.
func (s Size) String() string { return strconv.FormatInt(int64(s), 10) }
