package config

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/control"
)

// Reactive is a reactive share from 0 to 1, or control.Automatic, which is written
// "auto". It is the value of a configuration key and of a command-line flag.
type Reactive float64

const automatic = "auto"

// Set implements pflag.Value.
func (r *Reactive) Set(text string) error {
	text = strings.TrimSpace(text)
	if strings.EqualFold(text, automatic) {
		*r = control.Automatic
		return nil
	}
	share, err := strconv.ParseFloat(text, 64)
	if err != nil || !(share >= 0 && share <= 1) {
		return fmt.Errorf("%s is not a share: give a number from 0 to 1, or %s", words.Quote(text), automatic)
	}
	*r = Reactive(share)
	return nil
}

// Type implements pflag.Value.
func (Reactive) Type() string { return "share" }

func (r Reactive) String() string {
	if r == control.Automatic {
		return automatic
	}
	return strconv.FormatFloat(float64(r), 'g', -1, 64)
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (r *Reactive) UnmarshalText(text []byte) error { return r.Set(string(text)) }
